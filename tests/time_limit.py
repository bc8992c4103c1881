"""Closes two gaps in pytest-timeout, which gives every test the time limit set in pyproject.toml.

It interrupts a test only once, and it stops its timer when a test fails. A test could then hang while it
cleans up, for example by waiting for the same child process that made it run out of time.
"""

import signal

import pytest

_SETTINGS = pytest.StashKey()


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_timeout_set_timer(item, settings):
    """Repeat the interruption for as long as the test goes on."""
    result = yield
    item.stash[_SETTINGS] = settings
    if remaining_s := signal.getitimer(signal.ITIMER_REAL)[0]:
        signal.setitimer(signal.ITIMER_REAL, remaining_s, settings.timeout)
    return result


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    """Give the teardown a time limit of its own."""
    if settings := item.stash.get(_SETTINGS, None):
        item.ihook.pytest_timeout_cancel_timer(item=item)
        item.ihook.pytest_timeout_set_timer(item=item, settings=settings)
