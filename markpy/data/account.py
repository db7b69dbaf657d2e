"""How each of a file's columns was read, in words."""

from markpy.data.column import Column
from markpy.data.covariates import Covariates
from markpy.data.records import Records, Remarks, formula_name
from markpy.errors import listing

HOW_READ = "The columns were read: "


def column_roles(
    records: Records, factors: dict[str, Column], covariates: Covariates, remarks: Remarks
) -> dict[str, str]:
    """Complete the account of how each column was read. Only an .inp file's own are known already."""
    headings = {formula_name(heading): heading for heading, role in remarks.roles.items() if not role}
    own = {role.removeprefix("covariate ") for role in remarks.roles.values()} | set(records.groups or ())
    roles = dict(remarks.roles)
    for name in (column.name for column in records.columns):
        column = factors.get(name) or covariates.columns.get(name)
        if records.layout == "inp" and (
            name in (records.groups or ()) or (name in own and column and not column.levels)
        ):
            continue
        if column is None or column.name in covariates.unusable:
            role = f"not used: {covariates.unusable[column.name]}" if column else "not used"
        else:
            kind = "groups" if name in factors else "factor" if column.levels else "covariate"
            role = kind + f" {column.name}" * (column.name != headings.get(name, name))
            role += f" ({listing(column.levels, 8)})" if column.levels else ""
            if column.gaps and not column.is_empty:
                role += f" with {column.gaps.is_missing.sum():,} missing"
            elif column.gaps:
                role += " with no values"
        roles[headings.get(name, name)] = role
    if records.layout != "inp":
        remarks.notes.insert(0, f"{HOW_READ}{_account(roles)}")
    return roles


def _account(roles: dict[str, str]) -> str:
    for repeated in ("occasion", "trap"):
        if len(names := [name for name, role in roles.items() if role == repeated]) > 1:
            roles = {f"{names[0]} to {names[-1]}": f"{repeated}s"} | {
                name: own for name, own in roles.items() if own != repeated
            }
    return listing(map(_phrase, roles, roles.values()), 30, "; ") + "."


def _phrase(heading: str, role: str) -> str:
    return f"{heading} {role.removesuffix('.')}" if role.startswith("not used") else f"{heading} as {role}"
