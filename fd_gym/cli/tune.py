"""`fd-gym tune`: FoodMatch's best constant knobs."""

from typing import Annotated

from typer import Option

from fd_gym.cli import options
from fd_gym.cli.running import running, show_notes


def tune(
    scenario: options.OneScenario = "town",
    settings: options.Settings = None,
    episodes: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Days that the finalists play. By default each listed day, or 120 generated "
            "days, or 6 of a city.",
        ),
    ] = None,
    candidates: Annotated[
        int, Option(metavar="N", help="Settings that the search starts with.")
    ] = 32,
    jobs: options.Jobs = None,
    ray: options.Ray = None,
) -> None:
    """Search for FoodMatch's best constant eta, k and gamma.

    Generated days start at seed 1,000,000, apart from those of evaluating and training. With no
    options, this repeats the search that gave foodmatch-tuned.

    \b
    Examples:
      fd-gym tune --jobs 2
      fd-gym tune --scenario town-steady --episodes 8 --candidates 8
    """
    from fd_gym.agents.settings import parse_settings
    from fd_gym.cli.tables import show_comparison
    from fd_gym.experiments import tuning
    from fd_gym.experiments.episodes.intervals import summarise
    from fd_gym.formats import load_scenario

    loaded = load_scenario(scenario, **parse_settings(settings))
    show_notes([loaded])
    with running(jobs, ray, journal=None, fresh=False) as runner:
        summary = summarise(tuning.tune(loaded, episodes, candidates, runner))
    show_comparison(summary)
    best = summary["agent"][summary["objective_min"].idxmin()]
    print(f"Best on these days: --agent {best}")
