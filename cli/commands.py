"""The commands and their options."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import biot_oc
from biot_oc.errors import Mistakes, Place, bad_input

from . import startup

if TYPE_CHECKING:
    from biot_oc.studies.run import Result

app = typer.Typer(
    help="Where and when should fluid be pumped or injected, so that a porous solid deforms as you want?",
    epilog="Start in an empty folder:\n\n  biot-oc init\n\n  biot-oc run wellfield.yaml\n\n"
    "Positive rates withdraw fluid, negative ones inject. Exit status: 0 done, 1 failed or not converged, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The problem, as a YAML file.", readable=False)]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="DIR", help="By default under results/, named after the config.", readable=False
    ),
]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Overrides a key; the value is YAML. Repeatable.")
]
Parameters = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Values of parameters, as `fit` writes them. --set comes after.", readable=False),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but warnings and errors.")]
Verify = Annotated[
    bool, typer.Option("--verify", help="Replay on a finer mesh and steps; report how far probes and limits move.")
]
NoFigures = Annotated[bool, typer.Option("--no-figures", help="Draw no figures, and write no report.")]


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


def _default_folder(config: Path, suffix: str = "") -> Path:
    return Path("results", config.stem + suffix)


def _load(config: Path, parameters: Parameters, overrides: Overrides) -> "biot_oc.Config":
    startup.defer_unused_imports()
    return biot_oc.load_config(config, overrides or (), parameters=parameters)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"biot-oc {biot_oc.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command(epilog=_examples("biot-oc init", "biot-oc init --list", "biot-oc init terzaghi -o column"))
def init(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help="By default wellfield, a control problem.")
    ] = None,
    list_examples: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write it.")] = Path(),
    quiet: Quiet = False,
) -> None:
    """Write a commented example config, with its data files."""
    from biot_oc.config.examples import DEFAULT_EXAMPLE, examples
    from biot_oc.output.examples import write_example

    from . import reports

    if list_examples:
        return reports.show_examples(examples())
    paths = write_example(example or DEFAULT_EXAMPLE, output)
    if not quiet:
        config = biot_oc.load_config(paths[0])
        reports.show_new_example(paths, "fit" if config.fit else "run" if config.control else "simulate")


@app.command(epilog=_examples("biot-oc check site.yaml", "biot-oc check site.yaml --gradient"))
def check(
    config: ConfigFile,
    parameters: Parameters = None,
    overrides: Overrides = None,
    gradient: Annotated[bool, typer.Option("--gradient", help="Add a Taylor test of the adjoint's gradient.")] = False,
    quiet: Quiet = False,
) -> None:
    """Validate a config; list its regions, boundaries, size and memory."""
    from . import display, reports

    with display.listening(quiet or not gradient) as listener:
        report = biot_oc.check(_load(config, parameters, overrides), gradient=gradient, listener=listener)
    if not quiet:
        reports.show_check(config, report)
    if report.gradient and not report.gradient.passed:
        raise biot_oc.SolveError("the Taylor test failed: its remainders do not fall with order 2")


@app.command(
    epilog=_examples(
        "biot-oc run wellfield.yaml",
        "biot-oc run site.yaml --set control.gamma=1e6 -o results/cheap",
        "mpiexec -n 4 biot-oc run site.yaml",
    )
)
def run(
    config: ConfigFile,
    verify: Verify = False,
    output: Output = None,
    parameters: Parameters = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Find the optimal control."""
    function = partial(biot_oc.solve, verify=verify)
    _solve_with(function, _load(config, parameters, overrides), output or _default_folder(config), quiet, no_figures)


@app.command(
    epilog=_examples(
        "biot-oc simulate terzaghi.yaml --set time.steps=800",
        "biot-oc simulate wellfield.yaml --plan results/wellfield/wells.csv --verify",
    )
)
def simulate(
    config: ConfigFile,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Rates for control.wells: a run's wells.csv, or its folder.", readable=False),
    ] = None,
    verify: Verify = False,
    output: Output = None,
    parameters: Parameters = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Compute the state alone, without any control or with the rates of a plan."""
    function = partial(biot_oc.simulate, plan=plan, verify=verify)
    _solve_with(
        function,
        _load(config, parameters, overrides),
        output or _default_folder(config, "-simulate"),
        quiet,
        no_figures,
    )


def _solve_with(
    function: Callable[..., "Result"], config: "biot_oc.Config", folder: Path, quiet: bool, no_figures: bool
) -> None:
    from . import display

    with display.listening(quiet) as listener:
        result = function(config, folder, figures=not no_figures, listener=listener)
    if not (quiet and result.converged):
        _close(result, quiet)
    if failure := result.summary.get("verification", {}).get("failure"):
        raise biot_oc.SolveError(f"not verified: {failure}.\nThe result itself is in {folder}.")


def _close(result: "Result", quiet: bool) -> None:
    from . import closing

    if not quiet:
        closing.show_result(result)
    if not result.converged:
        raise biot_oc.SolveError(closing.failure(result))


@app.command(
    epilog=_examples(
        "biot-oc sweep wellfield.yaml --gamma 1e10,1e9,1e8,1e7",
        "biot-oc sweep yield.yaml --vary limits.town.max=0.1,0.2,0.3",
    )
)
def sweep(
    config: ConfigFile,
    gamma: Annotated[
        list[str] | None, typer.Option("--gamma", metavar="LIST", help="Costs of the control, such as 1e-2,1e-4.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LIST", help="Any key instead, with values as for --set.")
    ] = None,
    values: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="The values, after a bare --vary KEY.")
    ] = None,
    output: Output = None,
    parameters: Parameters = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Solve for several values of gamma, of a limit or of any other key."""
    from . import display, reports

    folder, varied = output or _default_folder(config, "-sweep"), _varied(gamma or [], vary or [], values or [])
    with display.listening(quiet) as listener:
        loaded = _load(config, parameters, overrides)
        rows = biot_oc.sweep(loaded, output=folder, figures=not no_figures, listener=listener, **varied)
    if not quiet:
        reports.show_sweep(rows, folder)
    if failures := reports.sweep_failures(rows):
        raise biot_oc.SolveError("\n".join(failures))


def _varied(gammas: list[str], assignments: list[str], values: list[str]) -> dict[str, Any]:
    """The arguments of `biot_oc.sweep` that say what to vary."""
    if gammas and not assignments and not values:
        return {"gammas": _numbers(",".join(gammas), "--gamma")}
    if gammas or not assignments:
        raise bad_input(Place("sweep"), "give either --gamma LIST or --vary KEY=LIST")
    keys, _, lists = zip(*(assignment.partition("=") for assignment in assignments), strict=True)
    if len(set(keys)) > 1:
        raise bad_input(Place("--vary"), "a sweep varies one key; to move several at once, give them a parameter")
    return {"vary": keys[0], "values": ",".join([*lists, *values])}


def _numbers(text: str, option: str) -> list[float]:
    from biot_oc.config.formulas.parser import FormulaError, Scope, parse_formula

    mistakes, values = Mistakes(), []
    for item in filter(str.strip, text.split(",")):
        try:
            values.append(parse_formula(item, Scope(), "").value)
        except FormulaError as error:
            mistakes.add(Place(option), str(error))
    mistakes.raise_any()
    return values


@app.command(
    epilog=_examples(
        "biot-oc fit pumping-test.yaml",
        "biot-oc run valley.yaml --parameters results/pumping-test-fit/parameters.yaml",
    )
)
def fit(
    config: ConfigFile,
    output: Output = None,
    parameters: Parameters = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Fit parameters to readings, and say how well these determine them."""
    from biot_oc.config.derived.fitted import NO_SCENARIOS

    from . import display, fitted

    folder, overrides = output or _default_folder(config, "-fit"), [*(overrides or ()), NO_SCENARIOS]
    with display.listening(quiet) as listener:
        result = biot_oc.fit(_load(config, parameters, overrides), folder, figures=not no_figures, listener=listener)
    if not quiet:
        fitted.show_fit(result)
    if not result.converged:
        raise biot_oc.SolveError(f"not converged: {result.summary['failure']}.\nThe best values found are in {folder}.")


@app.command(
    epilog=_examples(
        "biot-oc convergence --levels 2-5",
        "biot-oc convergence mine.yaml --pair taylor-hood --set convergence.time_step=h^2",
    )
)
def convergence(
    config: Annotated[
        Path | None,
        typer.Argument(metavar="[CONFIG]", help="A config with `exact`; by default the paper's.", readable=False),
    ] = None,
    levels: Annotated[str | None, typer.Option(metavar="RANGE", help="Such as 2-5, 7 or 2,4,6.")] = None,
    pair: Annotated[list[str] | None, typer.Option(metavar="NAME", help="mini or taylor-hood. Repeatable.")] = None,
    output: Output = None,
    parameters: Parameters = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    no_figures: NoFigures = False,
) -> None:
    """Measure errors and their rates against an exact solution. An interrupted study resumes."""
    from biot_oc.config.examples import example_path

    from . import display, reports

    config, overrides = config or example_path("paper"), list(overrides or ())
    if levels is not None:
        overrides.append(f"convergence.levels={json.dumps(levels)}")
    if pair:
        overrides.append(f"convergence.pairs={json.dumps(','.join(pair).split(','))}")
    folder = output or _default_folder(config, "-convergence")
    with display.listening(quiet) as listener:
        rows = biot_oc.convergence(
            _load(config, parameters, overrides), folder, figures=not no_figures, listener=listener
        )
    if not quiet:
        reports.show_convergence(rows, folder)


@app.command(epilog=_examples("biot-oc plot results/wellfield"))
def plot(
    directory: Annotated[Path, typer.Argument(metavar="DIRECTORY", help="A folder of results.", readable=False)],
    quiet: Quiet = False,
) -> None:
    """Redraw the figures and the report of stored results. Needs no DOLFINx."""
    from . import display

    with display.listening(quiet=True) as listener:
        paths = biot_oc.plot(directory, listener=listener)
    for path in paths:
        if not quiet:
            typer.echo(path)


@app.command(epilog=_examples("biot-oc schema > biot-oc.schema.json"))
def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    typer.echo(json.dumps(biot_oc.Config.json_schema(), indent=1))
