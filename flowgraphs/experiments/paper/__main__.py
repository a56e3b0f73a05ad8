"""`python -m flowgraphs.experiments.paper SETTING FOLDER [STUDY ...]`."""

import argparse
import sys
from pathlib import Path

from flowgraphs.cli.exits import exit_code_of
from flowgraphs.cli.output import note, warnings_on_stderr
from flowgraphs.cli.progress import progress
from flowgraphs.experiments.paper.energy import ebn0_vs_users, eight_antennas
from flowgraphs.experiments.paper.orders import mixed_vs_direct, pupe_vs_ebn0
from flowgraphs.experiments.paper.receiver import crc_study, hypotheses
from flowgraphs.experiments.paper.scatter import received_scatter
from flowgraphs.experiments.paper.study import EFFORTS, Effort, Study
from flowgraphs.experiments.workers import local_workers

STUDIES = {
    study.__name__: study
    for study in (
        received_scatter,
        pupe_vs_ebn0,
        ebn0_vs_users,
        eight_antennas,
        crc_study,
        hypotheses,
        mixed_vs_direct,
    )
}


def run_studies(names: list[str], folder: Path, effort: Effort) -> None:
    """Measure what `folder` does not hold yet, and write the figures and tables there anew."""
    folder.mkdir(parents=True, exist_ok=True)
    with warnings_on_stderr(), local_workers() as workers:
        for name in names:
            STUDIES[name](Study(name, folder, effort, workers, progress))
            note(f"wrote {folder / name}.*")


def main() -> int:
    parser = argparse.ArgumentParser("python -m flowgraphs.experiments.paper")
    parser.add_argument("setting", choices=EFFORTS)
    parser.add_argument("folder", type=Path, help="where to write, and to resume from")
    parser.add_argument("studies", nargs="*", help=f"by default all of {', '.join(STUDIES)}")
    chosen = parser.parse_args()
    if unknown := set(chosen.studies) - STUDIES.keys():
        parser.error(f"there is no study {unknown.pop()}; choose from {', '.join(STUDIES)}")
    names = chosen.studies or list(STUDIES)
    return exit_code_of(lambda: run_studies(names, chosen.folder, EFFORTS[chosen.setting]))


if __name__ == "__main__":
    sys.exit(main())
