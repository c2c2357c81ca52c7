"""The search for new tracks: pair the newest sightings with earlier ones and follow them back."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from solvers.constants import ARCSEC_RAD
from streamproc import times
from streamproc.group.survey import motion
from streamproc.group.survey.frame import MIN_ODDS, MISS_ODDS, Frame, Matches, Rows
from streamproc.group.survey.motion import PATH, Floats, Records
from streamproc.group.survey.window import LOOK_BACK

MIN_SIGHTINGS = 4
NONE = -1

_TRUSTED_ODDS = 11.0
_CLEAR_LEAD = 8.0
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
    guesses = guesses.compress((guesses["size"] > 2) & (guesses["odds"] >= _TRUSTED_ODDS))
    urgent = (
        guesses["members"][:, -1] != NONE
    )  # one more frame would put that sighting out of reach
    return _winners(guesses, urgent)[:, : len(frames)]


def _pairs(newest: Frame, earlier: Frame, index: int) -> Records:
    """Each sighting with its nearest earlier ones, among the stars and over the ground."""
    dt_s = (newest.tai_us - earlier.tai_us) / times.SECOND_US
    directions = newest.sightings["direction"]
    count = int(np.clip(_MOST_PAIRS // len(newest), 4, _MOST_PARTNERS))
    within = _FASTEST_RAD_S * dt_s + 8 * newest.sightings["sigma_rad"].max()
    grounded = motion.with_the_earth(directions, -dt_s)
    on_sky = earlier.nearest(directions, count, within)[1]
    on_ground = earlier.nearest(grounded, count // 4, within)[1]
    rows = np.sort(np.hstack([on_sky, on_ground]), axis=1)
    distinct = (rows < len(earlier)) & (np.diff(rows, prepend=NONE) != 0)
    late, early = np.nonzero(distinct)[0], rows[distinct]

    first, second = newest.sightings.take(late), earlier.sightings.take(early)
    steps2 = ((np.stack([directions, grounded])[:, late] - second["direction"]) ** 2).sum(axis=2)
    steps2 += first["sigma_rad"] ** 2 + second["sigma_rad"] ** 2
    odds = np.log((1 / (2 * np.pi * _RATE_SPAN * steps2)).mean(axis=0)) - earlier.crowding(early)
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


def _is_best(matches: Matches, odds: Floats) -> NDArray[np.bool_]:
    best = np.full(len(matches.expected), -np.inf)
    np.maximum.at(best, matches.path, odds)
    return odds == best[matches.path]


def _trusted(guesses: Records) -> NDArray[np.bool_]:
    return (guesses["size"] >= MIN_SIGHTINGS) & (guesses["odds"] >= _TRUSTED_ODDS)


def _winners(guesses: Records, urgent: NDArray[np.bool_]) -> Rows:
    """The members of the best guesses that share nothing, less those that have a close rival.

    In a cluster, a line from one object to the next can fit as well as the objects' own tracks do.
    Another frame or two will tell, so such guesses wait, unless they are `urgent`.
    """
    odds, members = guesses["odds"].tolist(), guesses["members"].tolist()
    thin = guesses["size"] == MIN_SIGHTINGS  # three sightings are rival enough for these
    holder: dict[tuple[int, int], int] = {}
    chosen = np.zeros(len(guesses), bool)
    for guess in np.argsort(-guesses["odds"], kind="stable").tolist():
        own = [(frame, row) for frame, row in enumerate(members[guess]) if row != NONE]
        crossed = Counter(holder[each] for each in own if each in holder)
        if not crossed and len(own) >= MIN_SIGHTINGS:
            holder.update(dict.fromkeys(own, guess))
            chosen[guess] = True
        if all(thin[winner] or odds[winner] < odds[guess] + _CLEAR_LEAD for winner in crossed):
            for winner, shared in crossed.items():
                chosen[winner] &= urgent[winner] or shared == len(own)
    return guesses["members"][chosen]
