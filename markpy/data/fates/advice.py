"""Options written out so that they can be pasted into a command."""

import json
import re
import shlex


def column_option(role: str, heading: str) -> str:
    return setting(f"columns.{role}", scalar(heading))


def fates_option(fates: dict[str, str]) -> str:
    return setting("fates", "{" + ", ".join(f"{scalar(word)}: {fate}" for word, fate in fates.items()) + "}")


def setting(key: str, value: str) -> str:
    return "--set " + shlex.quote(f"data.{key}={value}")


def scalar(text: str) -> str:
    """Quote what YAML would otherwise read as something else."""
    is_plain = re.fullmatch(r"\w([\w .-]*\w)?", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)
