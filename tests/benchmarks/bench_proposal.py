"""a whole proposal of 25 km on the example's terrain, pumped and by gravity"""

from plugin import api
from plugin.writers.design_file import dump_yaml
from tests.benchmarks.bench_length import COMMAND
from tests.benchmarks.harness import FOLDER, in_own_process, report
from tests.builders import EXAMPLE

LAKE, FAR_SIDE = [-84.1, 36.6], [-84.33, 36.72]


def measure():
    for name, start, end, source in (
        ("pumped", LAKE, FAR_SIDE, {}),
        ("from the far side", FAR_SIDE, LAKE, {"level": 700}),
    ):
        request = {
            "terrain": {"dem": str(EXAMPLE.with_suffix(".tif"))},
            "routing": {"start": start, "end": end},
            "flow": "110 L/s",
            "source": source,
        }
        (FOLDER / "request.yaml").write_text(dump_yaml(request))
        folder = FOLDER / "proposal" / name
        taken, _ = in_own_process(COMMAND, "propose", FOLDER / "request.yaml", "--out", folder)
        options = api.read_summary(folder)["proposal"]["options"]
        verdicts = ", ".join(option["verdict"] for option in options)
        what = f"{name}, {options[0]['length_m'] / 1000:.1f} km, with every output: {verdicts}"
        report(what, taken, "s", most=60)
