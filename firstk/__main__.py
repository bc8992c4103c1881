"""Where the `firstk` command starts."""

_INTERRUPTED = 130


def main() -> None:
    # Imported here, so that Ctrl-C while it loads prints no traceback.
    try:
        from firstk.platforms import unsupported_platform_message

        if message := unsupported_platform_message():
            raise SystemExit(f"firstk: {message}")

        from firstk import cli

        cli.main()
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None


if __name__ == "__main__":
    main()
