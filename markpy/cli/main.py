"""The `markpy` command."""

import atexit
import gc
import os

import click

import markpy
from markpy.cli import (
    checking,
    describing,
    fitting,
    options,
    reporting,
    sampling,
    saved_fits,
    setting_up,
    simulating,
)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=options.example(
        "markpy examples", "markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml"
    ),
)
@click.version_option(markpy.__version__, prog_name="markpy")
def main() -> None:
    """Capture-recapture estimation in the manner of Program MARK."""
    # The matrices are small, so BLAS threads only add start-up time and fight other fits in a batch.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    # pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # A notebook names a back end that another environment may lack, and matplotlib would refuse to load.
    os.environ["MPLBACKEND"] = "agg"
    # Sweeping the libraries' objects for garbage, while importing and again at exit, is slow and finds none.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


for module in (fitting, sampling, simulating, saved_fits, reporting, checking, describing, setting_up):
    for command in module.COMMANDS:
        main.add_command(command)
