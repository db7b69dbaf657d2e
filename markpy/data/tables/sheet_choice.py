"""The question to ask of a workbook in which several sheets could be the table."""

from markpy.errors import DataError, listing, quote


class SeveralSheets(DataError):
    """Its arguments are the file's name and the sheets' names."""

    def __str__(self) -> str:
        return self.asking_for("data.sheet", "the data")

    def asking_for(self, key: str, subject: str) -> str:
        source, sheets = self.args
        options = (f"--set {quote(f'{key}={sheet}')}" for sheet in sheets)
        return (
            f"{source}: the sheets {listing(map(quote, sheets))} could each be {subject}. "
            f"Choose one, with {listing(options, 4, ' or ')}."
        )
