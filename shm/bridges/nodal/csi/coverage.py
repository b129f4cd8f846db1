"""Which of the program's tables may be left unread. Any other that has rows is refused by name."""

import re

from shm.bridges.nodal.csi.context import Context
from shm.errors import InputError, listed
from shm.readers.models.tables import to_float

#: Tables that change neither the linear stiffness nor the mass.
_HARMLESS_KINDS = (
    # Loads, load cases and what is drawn, designed or reported.
    r"(AUTO|CASE|COMBINATION|DATABASE|FUNCTION|GRID|GROUPS|LANE|LOAD|NAMED|OPTIONS|OVERWRITES)\b.*",
    r"(PREFERENCES|PROJECT|REBAR|SECTION CUT|TABLES|VEHICLE|FLOATING LANE|GENERALIZED DISPL).*",
    r"(MOVING LOAD|PATH|MULTI-STEP|JOINT PATTERN|FRAME LOAD TRANSFER|FRAME END SKEW|FRAME FIREPROOF).*",
    r".* (DESIGN|RATING|VEHICLE RESPONSE|OUTPUT STATION|PUNCHING|REBAR|OBJECT FLAGS)\b.*",
    r"\w+ LOADS - .*|.* (MATERIAL|REFERENCE) TEMPERATURES|CABLE SHAPE DATA",
    # What CSiBridge makes the joints and elements from.
    r"BRIDGE .*|FOUNDATION .*",
    # Properties that only a nonlinear analysis uses, or that the general tables sum up.
    r"MATERIAL PROPERTIES .*|(FRAME )?HINGES? .*|.*TIME DEPENDENT.*|FRAME TENSION AND COMPRESSION LIMITS",
    r"(FRAME SECTION|SECTION DESIGNER) PROPERTIES .*|LINK FREQUENCY DEPENDENT .*",
    # Definitions. An object that uses one is refused where it is read.
    r"SOLID PROPERTY DEFINITIONS|AREA SECTION PROPERTY .*|CONSTRAINT DEFINITIONS - .*",
    r".* NAMED (PROPERTY )?MODIFIER.*|MASSES 2 - .*",
    # Results.
    r"(ELEMENT|MODAL|BASE|ASSEMBLED|OBJECTS AND ELEMENTS|MATERIAL LIST|TOTAL ENERGY|ANALYSIS MESSAGES)\b.*",
    r"JOINT (DISPLACEMENTS|REACTIONS|VELOCITIES|ACCELERATIONS).*",
)
_HARMLESS = re.compile("|".join(_HARMLESS_KINDS))
_OBJECTS = ("joint", "frame", "area", "link", "cable", "tendon", "solid")
_STRUCTURAL = re.compile(r"(JOINT|FRAME|AREA|LINK|CABLE|TENDON|SOLID|CONNECTIVITY|CONSTRAINT|MASS|SPRING).*")
_WEIGHTLESS = re.compile(
    r"LOAD PATTERN DEFINITIONS|.* LOADS - (TEMPERATURE|STRAIN|DEFORMATION|GROUND DISPLACEMENT)"
)
#: In these tables a missing number means no effect, so one under another name would be lost unseen.
_NUMBER_KEYS = {
    "FRAME OFFSET ALONG LENGTH ASSIGNMENTS": r"length[ij]|rigidfactor",
    "FRAME INSERTION POINT ASSIGNMENTS": r"cardinalpt|jtoffset[xyz][ij]",
    "FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL": r"angle",
    "FRAME PROPERTY MODIFIERS": r"(a|j|as?[23]|i22?|i33?|m|mass|w|weight)mod",
    "FRAME RELEASE ASSIGNMENTS 2 - PARTIAL FIXITY": r"(p|t|[vm][23])[ij]",
    "JOINT LOCAL AXES ASSIGNMENTS 1 - TYPICAL": r"angle[abc]",
    "JOINT SPRING ASSIGNMENTS 1 - UNCOUPLED": r"[ur][123]",
    "JOINT SPRING ASSIGNMENTS 2 - COUPLED": r"([ur][123]){1,2}",
    "AREA STIFFNESS MODIFIERS": r"[fm](11|22|12)|v[12]3|(mass|weight)mod",
}
_NAME_KEYS = (*_OBJECTS, "coordsys", "bridgeobj", "guid", "notes")


def check_analysis(context: Context) -> None:
    text = context.text
    if not text.is_ended:
        context.warn(
            f"{text.file.name} does not end with END TABLE DATA. If it was cut short, parts of the "
            "model are missing."
        )
    for row in text.rows("DATABASE FORMAT TYPES"):
        if not row.is_yes("UnitsCurr", True):
            raise row.error(
                "the tables are not all in the current units", "Export them in one consistent set of units."
            )
    for row in text.rows("ANALYSIS OPTIONS"):
        if row.word("GeomMod", "none") != "none":
            context.warn(
                f"The joints' places were modified by the case {row['GeomMod']}. They are taken as listed."
            )
    for row in text.rows("LOAD CASE DEFINITIONS"):
        if row.word("Type") == "linmodal" and row.word("InitialCond", "zero") != "zero":
            context.warn(
                f"The program's case {row['Case']} starts from the stressed state of "
                f"{row['InitialCond']}. These modes are "
                "of the whole structure, unstressed: compare them with the program's own, or import those."
            )


def _check_keys(context: Context) -> None:
    for table, known in _NUMBER_KEYS.items():
        for row in context.text.rows(table):
            for key, value in row.values.items():
                if key not in _NAME_KEYS and not re.fullmatch(known, key) and to_float(value):
                    raise row.error(
                        f"the field '{key}' is not understood, and may change the answer",
                        "Export the model from the program itself. If the field does not matter, delete it.",
                    )


def check_tables(context: Context) -> None:
    _check_keys(context)
    text, unknown = context.text, []
    for table, lines in text.tables.items():
        if not lines or table in text.read:
            continue
        if context.mass_patterns and not _WEIGHTLESS.fullmatch(table):
            for row in text.peek(table, having="LoadPat"):
                if row.get("LoadPat") in context.mass_patterns:
                    raise row.unsupported(
                        f"this load of {row['LoadPat']}, which the mass source turns into mass,",
                        "Add it as mass",
                    )
        if _HARMLESS.fullmatch(table):
            continue
        if _STRUCTURAL.fullmatch(table) or lines[0][1].partition("=")[0].strip().lower() in _OBJECTS:
            raise InputError(
                "this table is not understood, and may change the answer",
                "Import the model's modes or matrices instead. If it does not matter, name it in "
                "structure.ignore_tables.",
                file=text.file,
                place=f'table "{table}", line {lines[0][0]}',
            )
        unknown.append(f'"{table}"')
    if unknown:
        context.warn(
            "These tables are not understood, and assign nothing to a joint or an element: "
            f"{listed(unknown)}."
        )
