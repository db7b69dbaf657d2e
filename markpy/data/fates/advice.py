"""Options written out so that they can be pasted into a command."""

from markpy.errors import set_option


def column_option(role: str, heading: str) -> str:
    return set_option(f"data.columns.{role}", heading)


def fates_option(fates: dict[str, str]) -> str:
    return set_option("data.fates", fates)
