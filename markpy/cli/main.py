"""The `markpy` program, which gathers the commands."""

import atexit
import gc
import os
import sys

import click

import markpy
from markpy.cli import options
from markpy.cli.average import average
from markpy.cli.compare import compare
from markpy.cli.completion import completion
from markpy.cli.convert import convert
from markpy.cli.decode import decode
from markpy.cli.design import design
from markpy.cli.examples import examples
from markpy.cli.fit import fit
from markpy.cli.gof import gof
from markpy.cli.init import init
from markpy.cli.plot import plot
from markpy.cli.predict import predict
from markpy.cli.report import report
from markpy.cli.rmark import rmark
from markpy.cli.sample import sample
from markpy.cli.schema import schema
from markpy.cli.select import select
from markpy.cli.simulate import simulate
from markpy.cli.summary import summary
from markpy.cli.types import types


@click.group(
    commands=[
        average,
        compare,
        completion,
        convert,
        decode,
        design,
        examples,
        fit,
        gof,
        init,
        plot,
        predict,
        report,
        rmark,
        sample,
        schema,
        select,
        simulate,
        summary,
        types,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=options.example(
        "markpy examples", "markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml"
    ),
)
@click.version_option(markpy.__version__, prog_name="markpy")
def main() -> None:
    """Capture-recapture estimation in the manner of Program MARK."""
    prepare_process()


def prepare_process(threads: int = 0) -> None:
    """Set up the libraries for a short run, before they are imported. `threads` limits markpy's own."""
    # The matrices are small, so BLAS threads only add start-up time and compete with other fits.
    # The libraries read these variables only when they are loaded.
    if "numpy" not in sys.modules:
        blas_threads = "1" if threads else os.environ.get("OMP_NUM_THREADS", "1")
        for library in ("OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", blas_threads)
    if threads:
        os.environ["OMP_NUM_THREADS"] = str(threads)
    # pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # A notebook may name a back end that this environment lacks, and matplotlib would then fail to load.
    os.environ["MPLBACKEND"] = "agg"
    # Garbage collection during the imports, and again at exit, is slow and frees nothing.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
