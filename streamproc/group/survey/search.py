"""The search for new tracks: pair the newest sightings with earlier ones and follow them back."""

import numpy as np

from solvers.constants import ARCSEC_RAD
from streamproc import times
from streamproc.group.survey import motion
from streamproc.group.survey.frame import MIN_ODDS, MISS_ODDS, Frame, Matches, Rows
from streamproc.group.survey.motion import PATH, Floats, Records
from streamproc.group.survey.window import LOOK_BACK

MIN_SIGHTINGS = 4
NONE = -1

_TRUSTED_ODDS = 11.0
_FASTEST_RAD_S = np.radians(3.5)  # overhead at 130 km
_RATE_SPAN = np.log(_FASTEST_RAD_S / ARCSEC_RAD)  # rates are taken as even in their logarithm
_PARTNER_FRAMES = 2
_MOST_PARTNERS = 32
_MOST_PAIRS = 60_000  # for each partner frame; this bounds the cost of a crowded one
_HOPELESS_ODDS = -9.0

_GUESS = np.dtype(
    [
        ("path", PATH),
        ("odds", "<f8"),
        ("size", "<i8"),
        ("misses", "<i8"),  # since the last sighting
        ("members", "<i8", LOOK_BACK),  # its row in each frame, or NONE
    ]
)


def new_tracks(frames: list[Frame]) -> Rows:
    """For each new track, its row in each frame or NONE. It has one in the first, the newest."""
    guesses = np.empty(0, _GUESS)
    for index in sorted(range(1, len(frames)), key=lambda index: -frames[index].tai_us):
        if len(guesses):
            guesses = _followed(guesses, frames[index], index)
        if index <= _PARTNER_FRAMES and len(frames[index]):
            guesses = np.concatenate([guesses, _pairs(frames[0], frames[index], index)])
    return _best_disjoint(guesses[_trusted(guesses)])[:, : len(frames)]


def _pairs(newest: Frame, earlier: Frame, index: int) -> Records:
    """Each sighting with its nearest earlier ones, among the stars and over the ground."""
    dt_s = (newest.tai_us - earlier.tai_us) / times.SECOND_US
    directions = newest.sightings["direction"]
    count = int(np.clip(_MOST_PAIRS // len(newest), 4, _MOST_PARTNERS))
    within = _FASTEST_RAD_S * dt_s + 8 * newest.sightings["sigma_rad"].max()
    on_sky = earlier.nearest(directions, count, within)[1]
    on_ground = earlier.nearest(motion.with_the_earth(directions, -dt_s), count // 4, within)[1]
    rows = np.sort(np.hstack([on_sky, on_ground]), axis=1)
    distinct = (rows < len(earlier)) & (np.diff(rows, prepend=NONE) != 0)
    late, early = np.nonzero(distinct)[0], rows[distinct]

    first, second = newest.sightings.take(late), earlier.sightings.take(early)
    step2 = ((first["direction"] - second["direction"]) ** 2).sum(axis=1)
    step2 += first["sigma_rad"] ** 2 + second["sigma_rad"] ** 2
    odds = -np.log(2 * np.pi * _RATE_SPAN * step2) - earlier.crowding(early)
    guesses = np.empty(len(late), _GUESS)
    guesses["path"] = motion.through(first, second)
    guesses["odds"] = odds - MISS_ODDS * (index - 1)
    guesses["size"], guesses["misses"], guesses["members"] = 2, 0, NONE
    guesses["members"][:, 0], guesses["members"][:, index] = late, early
    return guesses


def _followed(guesses: Records, frame: Frame, index: int) -> Records:
    """The guesses one frame further back. A pair branches; a longer one takes its best match."""
    matches = frame.matches(guesses["path"])
    odds = matches.odds - MISS_ODDS * guesses["misses"][matches.path]
    pair = guesses["size"][matches.path] == 2
    taken = np.where(pair, odds > 0, (odds > MIN_ODDS) & _is_best(matches, odds))
    taken &= guesses["odds"][matches.path] + odds > _HOPELESS_ODDS
    grown, rows = guesses.take(matches.path[taken]), matches.sighting[taken]
    grown["path"] = motion.updated(grown["path"], frame.sightings.take(rows))
    grown["odds"] += odds[taken]
    grown["size"] += 1
    grown["misses"], grown["members"][:, index] = 0, rows

    guesses["misses"] += matches.expected
    waiting = (matches.followable & (guesses["misses"] < guesses["size"])) | _trusted(guesses)
    waiting[matches.path[taken & ~pair]] = False
    return np.concatenate([grown, guesses.compress(waiting)])


def _is_best(matches: Matches, odds: Floats) -> np.ndarray:
    best = np.full(len(matches.expected), -np.inf)
    np.maximum.at(best, matches.path, odds)
    return odds == best[matches.path]


def _trusted(guesses: Records) -> np.ndarray:
    return (guesses["size"] >= MIN_SIGHTINGS) & (guesses["odds"] >= _TRUSTED_ODDS)


def _best_disjoint(guesses: Records) -> Rows:
    ranked = guesses["members"][np.argsort(-guesses["odds"], kind="stable")]
    used: set[tuple[int, int]] = set()
    chosen = []
    for rank, members in enumerate(ranked.tolist()):
        own = {(frame, row) for frame, row in enumerate(members) if row != NONE}
        if used.isdisjoint(own):
            used |= own
            chosen.append(rank)
    return ranked[chosen]
