"""`gnss-stf info`: say what observation and navigation files hold."""

from gnss_stf.cli.options import Files, Json
from gnss_stf.cli.printing import print_json, print_lines, print_text, print_warnings
from gnss_stf.cli.run_options import Date


def info(files: Files, date: Date = None, as_json: Json = False) -> None:
    """Say what files hold: format, span, rate, systems and signals."""
    from gnss_stf.formats.inputs import read_parts
    from gnss_stf.formats.inventory import describe_inventory, take_inventory
    from gnss_stf.formats.times import noon_gps_s

    parts, skipped = read_parts(files, date_gps_s=noon_gps_s(date, "--date"))
    inventories = [take_inventory(part) for part in parts]
    print_warnings([*skipped, *(warning for facts in inventories for warning in facts["warnings"])])
    if as_json:
        print_json({"files": inventories})
        return
    for index, facts in enumerate(inventories):
        if index:
            print_text()
        print_lines(describe_inventory(facts))
