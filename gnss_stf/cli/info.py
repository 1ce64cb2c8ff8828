"""`gnss-stf info`: say what observation and navigation files hold."""

from gnss_stf.cli.options import Files, Json
from gnss_stf.cli.printing import print_json, print_lines, print_text, print_warnings


def info(files: Files, as_json: Json = False) -> None:
    """Say what files hold: version, span, rate, systems and signals."""
    from gnss_stf.formats.inputs import read_parts
    from gnss_stf.formats.inventory import describe_inventory, take_inventory

    parts, skipped = read_parts(files)
    inventories = [take_inventory(part) for part in parts]
    print_warnings([*skipped, *(warning for facts in inventories for warning in facts["warnings"])])
    if as_json:
        print_json({"files": inventories})
        return
    for index, facts in enumerate(inventories):
        if index:
            print_text()
        print_lines(describe_inventory(facts))
