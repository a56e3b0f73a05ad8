"""`tinsic check`."""

from blocks.registry.catalog import ROLES
from blocks.runtime import BlockError
from blocks.testing import ContractError, check_block
from flowgraphs.cli.options.common import Antennas, Json, RoleOptions
from flowgraphs.cli.output import print_json
from tinsic_dsp import InputError


def check(roles: RoleOptions, antennas: Antennas = 1, as_json: Json = False) -> None:
    """Test each block that --block or --set names against the contract of its role.

    Blocks that are named together are tested together. A broken rule gives the exit code 1.

    Example: tinsic check --block estimator=mine.py:MyEstimator
    """
    setup = roles.setup(list(ROLES))
    chosen = {role: setup.build(role) for role in (*setup.blocks, *setup.settings)}
    if not chosen:
        raise InputError("name the block to check, such as --block estimator=mine.py:MyEstimator")
    if "channel" in chosen:
        chosen["channel"] = setup.build("channel", antennas=antennas)
    for role, block in chosen.items():
        try:
            kept = check_block(block, waveform=setup.waveform, antennas=antennas, partners=chosen)
        except ContractError as error:
            raise BlockError(str(error)) from None
        if as_json:
            print_json({"role": role, "block": block.block_name(), "rules": kept})
        else:
            print(f"{block.block_name()} keeps the contract of the {role}, which is to")
            print(*(f"  - {rule}" for rule in kept), sep="\n")
