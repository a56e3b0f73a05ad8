"""`tinsic simulate`."""

from flowgraphs.cli.options.common import Force, Json, RoleOptions, TrafficOptions
from flowgraphs.cli.options.running import RunOptions
from flowgraphs.cli.output import print_json, print_record
from flowgraphs.cli.scores import score_fields, score_lines
from flowgraphs.simulate import wire


def simulate(
    traffic: TrafficOptions,
    roles: RoleOptions,
    run: RunOptions,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Send random messages through the channel and the receiver, and count the errors.

    Example: tinsic simulate --users 300 --ebn0 10.2 --frames 20
    """
    setup = roles.setup()
    scenario = traffic.scenario(setup).overridden_by(setup.settings)
    graph, scorer = wire(setup, scenario)
    report = run.execute(
        graph,
        force=force,
        total=scenario.frames,
        done=lambda: scorer.score.frames,
        waveform=setup.waveform,
    )
    conditions = {
        "waveform": setup.waveform.name,
        "users": scenario.users,
        "ebn0_db": scenario.ebn0_db,
        "antennas": scenario.antennas,
        "seed": scenario.seed,
    }
    if as_json:
        print_json(conditions | score_fields(scorer.score))
    else:
        print_record(conditions | score_lines(scorer.score))
    run.conclude(report)
