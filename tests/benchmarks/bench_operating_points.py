"""PUPE and false alarms at each setting's operating points, on a seed that tuning never saw."""

from threadpoolctl import threadpool_limits

from tests.operating_points import POINTS, Point

SEED, MESSAGES, FEWEST_FRAMES = 7001, 100_000, 110


def report(point, choices=()):
    frames = max(FEWEST_FRAMES, MESSAGES // point.users)
    score = point.score(frames, SEED, choices, runner="threads")
    low, high = score.pupe_interval()
    print(
        f"  {point!s:42}{frames:5} frames  PUPE {score.pupe:.4f} ({low:.4f} to {high:.4f})  "
        f"{score.false_alarms} false in {score.sent:,} "
        f"(rate under {score.false_alarm_interval()[1]:.1e})",
        flush=True,
    )


def main():
    with threadpool_limits(1):
        print("With independent fades. Intervals are 95%.")
        for point in POINTS:
            report(point)
        print("On a channel that stays still for the whole frame")
        for point in (Point("hop", 100, 6.5), Point("hop", 100, 9.75), Point("hop", 400, 9.8)):
            report(point, ["channel=static"])


if __name__ == "__main__":
    main()
