"""Where on a person a marker lies, told from its name.

Places are those on an adult of 1.70 m who stands upright. They are round figures, between those of the marker
sets of OpenSim's Gait2392 model, Rajagopal et al. (2016), OpenCap and Pose2Sim.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sinew.anatomy.body import ORIGIN, Vec3
from sinew.motion.io.markers import marker_key


@dataclass(frozen=True)
class Site:
    """A place for a marker on the right side, or in the middle.

    Args:
        part: What carries it: pelvis, trunk, head, thigh, shank, foot, toes, upper_arm, forearm or hand.
        origin: The joint that ``offset`` starts from; ``hips`` is midway between the two.
        offset: Forwards, upwards and outwards, in metres. On the forearm and hand, outwards is the thumb's side.
        spread: How far from there such markers lie, as a standard deviation along each of those, in metres.
    """

    part: str
    origin: str
    offset: Vec3 = ORIGIN
    spread: Vec3 = (0.008, 0.008, 0.012)


_CENTRE, _SKIN, _LOOSE = (0.01, 0.01, 0.01), (0.015, 0.012, 0.012), (0.025, 0.025, 0.025)
_CLUSTER, _FOOT, _BACK = (0.06, 0.1, 0.06), (0.015, 0.012, 0.01), (0.03, 0.06, 0.015)
_BALL = Site("foot", "ankle", (0.135, -0.008, 0.003), _FOOT)
_TIP = Site("toes", "ankle", (0.21, -0.025, 0.0), (0.015, 0.015, 0.015))
ACROMION = Site("trunk", "hips", (-0.05, 0.575, 0.17), (0.025, 0.02, 0.025))

_MIDDLE = {
    "v?sacr(al|um)?|s2|midpsis?": Site("pelvis", "hips", (-0.105, 0.105, 0.0), (0.02, 0.015, 0.008)),
    "midasis?": Site("pelvis", "hips", (0.072, 0.09, 0.0), _SKIN),
    "c7|cv7|neck": Site("trunk", "hips", (-0.125, 0.6, 0.0), (0.025, 0.02, 0.01)),
    "clav|(mid)?clavicle|sjn": Site("trunk", "hips", (0.0, 0.545, 0.0), (0.025, 0.02, 0.015)),
    "strn|xiph(oid)?|sxs": Site("trunk", "hips", (0.06, 0.39, 0.0), (0.03, 0.04, 0.015)),
    "stern(um)?|chest": Site("trunk", "hips", (0.03, 0.48, 0.0), _BACK),
    r"tv?\d\d?|thoracic": Site("trunk", "hips", (-0.16, 0.39, 0.0), _BACK),
    "lumbar|lv[1-5]": Site("trunk", "hips", (-0.12, 0.22, 0.0), _BACK),
    "rbak|v?offset": Site("trunk", "hips", (-0.15, 0.46, 0.08), _CLUSTER),
    "tophead|headtop|head": Site("head", "hips", (-0.03, 0.825, 0.0), (0.05, 0.02, 0.02)),
    "fronthead|headfront|forehead": Site("head", "hips", (0.06, 0.76, 0.0), _LOOSE),
    "(rear|back)head|head(rear|back)": Site("head", "hips", (-0.135, 0.74, 0.0), _LOOSE),
    "nose": Site("head", "hips", (0.07, 0.68, 0.0), _LOOSE),
}
_SIDED = {
    "asis?|ias": Site("pelvis", "hips", (0.072, 0.09, 0.125), _SKIN),
    "psis?|ips": Site("pelvis", "hips", (-0.1, 0.108, 0.045), _SKIN),
    "icr?|iliac(crest)?|crest": Site("pelvis", "hips", (0.0, 0.15, 0.145), (0.04, 0.025, 0.025)),
    "hjc|hipjoint": Site("pelvis", "hip", spread=_CENTRE),
    "hip|gtro?|gt|troc?h?(anter)?|ftc": Site("thigh", "hip", (-0.01, -0.015, 0.095), _LOOSE),
    r"thi|th\d|thigh.*": Site("thigh", "knee", (0.03, 0.18, 0.06), _CLUSTER),
    "knee?|kneelat(eral)?|l(at(eral)?)?knee|lfc|fle|lkn": Site("thigh", "knee", (0.0, 0.0, 0.056)),
    "knm|kneemed(ial)?|m(ed(ial)?)?knee?|mfc|fme|mkn": Site("thigh", "knee", (0.0, 0.0, -0.056)),
    "kjc|kneejoint": Site("thigh", "knee", spread=_CENTRE),
    "pat(ella)?": Site("thigh", "knee", (0.06, 0.02, 0.0), _LOOSE),
    "ttc?|tub": Site("shank", "knee", (0.045, -0.065, 0.0), _LOOSE),
    "fax|fib(ula)?(head)?": Site("shank", "knee", (-0.015, -0.05, 0.055), _LOOSE),
    r"tib|(tb|sh|sk)\d|shank.*|shin.*|tibia\d?": Site("shank", "ankle", (0.01, 0.22, 0.05), _CLUSTER),
    "ank(le)?|anklelat(eral)?|l(at(eral)?)?(ankle|mal)|fal": Site("shank", "ankle", (-0.01, 0.003, 0.05)),
    "med|mma|anklemed(ial)?|m(ed(ial)?)?(ank(le)?|mal)|tam": Site("shank", "ankle", (0.008, 0.014, -0.04)),
    "ajc|anklejoint": Site("shank", "ankle", (0.0, 0.008, 0.0), _CENTRE),
    "heel?|calc?|fcc": Site("foot", "ankle", (-0.074, -0.018, 0.002), (0.008, 0.015, 0.008)),
    "fm2|smh|2meta": _BALL,
    # Some laboratories number their markers, not the metatarsals, and put this one on the fifth.
    "mt2": Site("foot", "ankle", (0.13, -0.015, 0.02), (0.02, 0.02, 0.04)),
    "mt1|fm1|fmh|1meta|toemed(ial)?": Site("foot", "ankle", (0.14, -0.028, -0.035), _FOOT),
    "mt5|fm5|vmh|5meta|toelat(eral)?": Site("foot", "ankle", (0.115, -0.028, 0.064), (0.025, 0.012, 0.01)),
    "toetip|hlx|hallux": _TIP,
    "toe": Site("foot", "ankle", (0.16, -0.012, 0.0), (0.05, 0.015, 0.02)),
    r"(mid|hind|fore)foot.*|foot\d?|nav(icular)?": Site("foot", "ankle", (0.07, -0.015, 0.01), (0.05, 0.03, 0.05)),
    "sho(ulder)?|acr|acromi(on|um)|sae": ACROMION,
    "clav(icle)?": Site("trunk", "hips", (0.0, 0.545, 0.03), (0.025, 0.02, 0.025)),
    "[ap]sh|scap(ula)?|ba(c)?k|offset": Site("trunk", "hips", (-0.07, 0.5, 0.14), _CLUSTER),
    "fhd|temple": Site("head", "hips", (0.035, 0.755, 0.06), (0.04, 0.025, 0.02)),
    "bhd": Site("head", "hips", (-0.11, 0.745, 0.055), (0.04, 0.025, 0.02)),
    "eye": Site("head", "hips", (0.04, 0.715, 0.032), _LOOSE),
    "ear": Site("head", "hips", (-0.04, 0.7, 0.075), _LOOSE),
    "sjc": Site("upper_arm", "shoulder", spread=_CENTRE),
    r"upa|ua\d|(bi|tri)ceps?|upperarm.*": Site("upper_arm", "elbow", (0.0, 0.14, 0.04), _CLUSTER),
    "elb(ow)?|lel|l(at)?elbow|elbowlat(eral)?|hle": Site("upper_arm", "elbow", (0.0, 0.005, 0.042), _SKIN),
    "mel|m(ed)?elbow|elbowmed(ial)?|hme": Site("upper_arm", "elbow", (0.0, 0.0, -0.042), _SKIN),
    "ejc": Site("upper_arm", "elbow", spread=_CENTRE),
    "frm|forearm.*|fasuperior": Site("forearm", "wrist", (0.0, 0.13, 0.02), _CLUSTER),
    "wra|(fa)?radius|wristlat(eral)?|lwrist|rsp": Site("forearm", "wrist", (0.0, 0.015, 0.036), _SKIN),
    "wrb|(fa)?ulna|wristmed(ial)?|mwrist|usp": Site("forearm", "wrist", (0.0, 0.015, -0.036), _SKIN),
    "wri(st)?": Site("forearm", "wrist", (0.0, 0.01, 0.0), (0.03, 0.015, 0.03)),
    "fin(ger)?|hand|index|pinky|thumb": Site("hand", "wrist", (0.0, -0.075, 0.0), (0.03, 0.025, 0.03)),
}
_KEYPOINTS = {
    "hip": Site("pelvis", "hip", (0.0, 0.0, 0.02), _LOOSE),
    "knee": Site("thigh", "knee", spread=_CENTRE),
    "ankle": Site("shank", "ankle", spread=_CENTRE),
    "heel": Site("foot", "ankle", (-0.04, -0.025, 0.005), _FOOT),
    "bigtoe|footindex": Site("foot", "ankle", (0.18, -0.03, -0.01), (0.02, 0.012, 0.012)),
    "smalltoe": Site("foot", "ankle", (0.15, -0.03, 0.04), (0.02, 0.012, 0.012)),
    "shoulder": Site("trunk", "hips", (-0.05, 0.53, 0.18), _LOOSE),
    "elbow": Site("upper_arm", "elbow", spread=_SKIN),
    "wrist": Site("forearm", "wrist", spread=_SKIN),
}
_MIDDLE_KEYPOINTS = {
    "(c|mid)?hip": Site("pelvis", "hips", spread=_LOOSE),
    "neck": Site("trunk", "hips", (-0.05, 0.57, 0.0), (0.025, 0.05, 0.01)),
}


@dataclass(frozen=True, eq=False)
class MarkerSet:
    """A protocol.

    Args:
        signature: The names, less their side, by which it is known.
        sided: The names to which it gives a meaning of its own; ``middle`` likewise.
        suffix: How the names end of the markers that it computes from video keypoints. Only those are used.
    """

    name: str
    signature: str
    sided: dict[str, Site]
    middle: dict[str, Site] | None = None
    suffix: str = ""


_OPENCAP = MarkerSet("OpenCap", "", {"toe": Site("foot", "ankle", (0.138, -0.03, 0.01), _FOOT)}, suffix="study")
_POSE2SIM = MarkerSet("Pose2Sim", "hip knee ankle", _KEYPOINTS, _MIDDLE_KEYPOINTS)
_SETS = (
    MarkerSet("Plug-in Gait", "asi kne ank hee toe thi tib", {"toe": _BALL}),
    MarkerSet("Helen Hayes", "asis thigh knee shank ankle heel toe", {"toe": _BALL}),
    MarkerSet("Gait2392", "asis thighupper thighfront shankupper shankfront heel toetip", {}),
    MarkerSet("Rajagopal", "asi psi th1 th2 tb1 tb2 cal", {}),
    MarkerSet("Rajagopal", "asis psis th1 th2 sh1 sh2 mt5 heel", {"toe": _TIP}),
    MarkerSet("Grand Challenge", "asis thighsuperior thighinferior shanksuperior shankinferior heel", {"toe": _TIP}),
)


def _sided(key: str) -> list[tuple[str, str]]:
    """Each way to read a key as a side, ``r`` or ``l``, and a stem."""
    words = ("right", "left", "r", "l")
    before = [(word[0], key.removeprefix(word)) for word in words if key.startswith(word)]
    return before + [(word[0], key.removesuffix(word)) for word in words if key.endswith(word)]


def recognize(names: Iterable[str]) -> MarkerSet | None:
    """The protocol that these markers follow, if it is a known one."""
    keys = [marker_key(name) for name in names]
    if sum(key.endswith(_OPENCAP.suffix) for key in keys) > 3:
        return _OPENCAP
    stems = {stem for key in keys for _, stem in _sided(key)}
    if stems.issuperset(_POSE2SIM.signature.split()) and not stems & {"asi", "asis", "ias"}:
        return _POSE2SIM
    shares = [len(stems.intersection(each.signature.split())) / len(each.signature.split()) for each in _SETS]
    return _SETS[shares.index(max(shares))] if max(shares) > 0.75 else None


def site_of(name: str, protocol: MarkerSet | None) -> tuple[Site, str] | None:
    """Where a marker lies and on which side, ``r``, ``l`` or "" for the middle; None if its name does not tell."""
    key = marker_key(name)
    if protocol and not key.endswith(protocol.suffix):
        return None
    key = key.removesuffix(_OPENCAP.suffix)
    middle = [*((protocol and protocol.middle) or {}).items(), *_MIDDLE.items()]
    sided = [*(protocol.sided if protocol else {}).items(), *_SIDED.items()]
    for side, stem in [("", key), *_sided(key)]:
        for pattern, site in sided if side else middle:
            if re.fullmatch(pattern, stem):
                return site, side
    return None
