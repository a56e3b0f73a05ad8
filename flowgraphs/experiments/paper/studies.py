"""Every study, by the name of the files that it writes."""

from flowgraphs.experiments.paper.baselines import one_hypothesis, users_resolved
from flowgraphs.experiments.paper.energy import ebn0_vs_users, eight_antennas, figure3
from flowgraphs.experiments.paper.orders import mixed_vs_direct, pupe_vs_ebn0
from flowgraphs.experiments.paper.receiver import crc_study, hypotheses
from flowgraphs.experiments.paper.scatter import received_scatter

STUDIES = {
    study.__name__: study
    for study in (
        received_scatter,
        pupe_vs_ebn0,
        figure3,
        ebn0_vs_users,
        eight_antennas,
        crc_study,
        hypotheses,
        one_hypothesis,
        users_resolved,
        mixed_vs_direct,
    )
}
