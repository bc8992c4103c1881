"""Reading the settings of MQTT and the webhook. They may hold secrets, so no message repeats them."""

import base64
from contextlib import suppress

from yarl import URL

_SECRET_PREFIX = "whsec_"
# As Standard Webhooks has it.
_LEAST_SECRET_BYTES = 24
SECRET_RECIPE = f"This makes one: echo {_SECRET_PREFIX}$(openssl rand -base64 32)"


def broker_url(text: str) -> URL:
    url = _url(text, ("mqtt", "mqtts"), "mqtt://USER:PASSWORD@HOST:PORT/TOPIC, or mqtts:// for TLS")
    if "#" in text or url.query_string or {"+", "#"} & set(url.path):
        raise ValueError("a topic has no +, # or ?; in a password, write them as %2B, %23 and %3F")
    return url


def webhook_url(text: str) -> URL:
    return _url(text, ("http", "https"), "https://HOST/PATH")


def webhook_key(secret: str) -> bytes:
    with suppress(ValueError):
        key = base64.b64decode(secret.strip().removeprefix(_SECRET_PREFIX), validate=True)
        if secret.strip().startswith(_SECRET_PREFIX) and len(key) >= _LEAST_SECRET_BYTES:
            return key
    raise ValueError(
        f"it must be {_SECRET_PREFIX} and {_LEAST_SECRET_BYTES} or more bytes in base64. {SECRET_RECIPE}"
    )


def _url(text: str, schemes: tuple[str, ...], form: str) -> URL:
    with suppress(ValueError):
        url = URL(text.strip())
        if url.scheme in schemes and url.raw_host and url.raw_host.encode("idna") and url.explicit_port != 0:
            return url
    raise ValueError(f"it is no such address; write {form}")
