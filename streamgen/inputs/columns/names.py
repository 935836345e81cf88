"""What a header's names say about its columns. The contents have the last word: see ends.py."""

import re
from collections.abc import Sequence

from streamgen.inputs.rows import Kinds

# In order of preference. Each may come with a word such as "node" or "id".
_ENDS = (
    ("src", "dst dest tgt trg target"),
    ("source", "target destination dest dst sink"),
    ("from", "to"),
    ("sender", "receiver recipient"),
    ("origin", "destination dest"),
    ("start", "end"),
    ("parent", "child"),
    ("citing", "cited"),
    ("follower", "followee followed following"),
    ("caller", "callee"),
    ("user", "friend item"),
    ("subject", "object"),
)
_FILLER = re.compile(r"^(node|vertex)|(node|vertex|user|account|address|addr|ip|name|station|airport)?(id)?$")
# neo4j-admin's header. The word in brackets is the space that the ids are numbered in.
_NEO4J_END = re.compile(r".*:(START|END)_ID(?:\((.*)\))?", re.IGNORECASE)

# Words that put a name on one side of an edge, as in nameOrig and nameDest.
_FIRST_SIDE = re.compile(
    r"src|source|from|sender|sending|orig(in|inator)?|start|citing|who|input|pickup|pu|dep(arture)?"
    r"|debit|debtor"
)
_SECOND_SIDE = re.compile(
    r"dst|dest(ination)?|target|tgt|to|receiv(er|ing)|recipient|bene(ficiary)?|end|cited|whom|output|dropoff"
    r"|do|arr(ival)?|resp(onder)?|credit(or)?"
)
_ID_WORDS = {"id", "idx", "no", "nr", "num", "number", "key", "code", "name", "hash"}
_NOT_A_NODE = re.compile(r"|unnamed\d*|(edge|row)?(id|index|no)|weight|rating|amount|value|count|type|label")
_MEASURE = re.compile(
    r"w|weight|rating|amount|amt|value|count|score|price|cost|fee|balance|total|quantity|qty|distance|length"
    r"|size|bytes|duration|capacity|age|port|lat(itude)?|lon(gitude)?|lng|time|date|year|month|day|hour|step"
)
_TIME = re.compile(r"(unix|epoch|event)?(ts|timestamp|datetime|date|time|t|epoch|when)(s|sec|ms|us|ns)?")
_ABOUT_TIME = re.compile(r"time|date|created|sent|(ed|_)at$", re.IGNORECASE)
_EVENT_ID = re.compile(
    r"(tx|txn|tran|trans(action|fer)?|payment|trip|ride|event|action|message|msg|record|review|call)"
    r"(id|no|num|number|hash)|idx"
)
_PERSON = re.compile(
    r"user|customer|cust|client|person|people|member|reader|author|actor|student|buyer|seller|reviewer|visitor"
    r"|viewer|listener|patient|player|voter|editor|employee|developer|investor|director|account|card"
)
_THING = re.compile(
    r"item|movie|film|anime|video|product|book|isbn|asin|song|track|artist|album|game|app|ad|page|article"
    r"|paper|post|comment|question|thread|forum|subreddit|tag|topic|category|genre|group|course|job|project"
    r"|repo|repository|business|merchant|shop|store|restaurant|hotel|venue|place|location|poi|recipe|company"
    r"|order|device|drug|disease"
)
# A node by its part in a relation, as in friend_id or manager_id, and so of the other end's kind.
_RELATIVE = re.compile(
    r"friend|parent|child|boss|neighbou?r|contact|peer|\w*party|node|ref\w*|mentions?|follows|knows|\w+(er|or|ee|ed)"
)
_OPPOSITES = ({"head", "tail"}, {"left", "right"}, {"home", "away"}, {"first", "second"}, {"white", "black"})


def key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def words(name: str) -> list[str]:
    """PULocationID gives pu, location and id, and node1 gives node and 1."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", name)]


def usual_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns with the usual names of a source and a target."""
    keys = [key(name) for name in names]
    neo4j = [end[1].lower() if (end := _NEO4J_END.fullmatch(name)) else "" for name in names]
    for spelled in (neo4j, keys, [_FILLER.sub("", each) for each in keys]):
        for source, targets in _ENDS:
            for target in targets.split():
                if source in spelled and target in spelled:
                    return spelled.index(source), spelled.index(target)
    return None


def is_usual_end(name: str) -> bool:
    return any(key(name) in side.split() for pair in _ENDS[:3] for side in pair)


def direction(first: str, second: str) -> int:
    """1 if these are a source and its target, as in payer and payee; -1 the other way round; otherwise 0."""

    def leads(source: list[str], target: list[str]) -> bool:
        if any(map(_FIRST_SIDE.fullmatch, source)) and any(map(_SECOND_SIDE.fullmatch, target)):
            return True
        doers = {word[:-2] for word in source if word.endswith(("er", "or"))}
        return any(word.endswith("ee") and word[:-2] in doers for word in target)

    return leads(words(first), words(second)) - leads(words(second), words(first))


def are_twins(first: str, second: str) -> bool:
    """Whether the names differ in one word at most: From Bank and To Bank, gene1 and gene2, Account twice."""
    ours, theirs = set(words(first)), set(words(second))
    if len(ours - theirs) > 1 or len(theirs - ours) > 1:
        return False
    if (ours ^ theirs) in _OPPOSITES:
        return True
    return bool(ours & theirs - {"id"} or direction(first, second) or are_counted(first, second))


def are_counted(first: str, second: str) -> bool:
    """Whether the names count up, as in node1 and node2, or u and v."""
    ours, theirs = key(first), key(second)
    return ours[:-1] == theirs[:-1] and ours[-1:] + theirs[-1:] in ("01", "12", "ab", "ij", "uv", "xy")


def is_no_node(name: str) -> bool:
    return bool(_NOT_A_NODE.fullmatch(key(name)))


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(key(name.partition(":")[0] or name)))


def is_about_time(name: str) -> bool:
    return bool(_ABOUT_TIME.search(name))


def is_about_end(name: str) -> bool:
    return any(map(_SECOND_SIDE.fullmatch, words(name)))


def is_measure(name: str) -> bool:
    return bool(_MEASURE.fullmatch(_noun(name))) and not is_id(name)


def is_id(name: str) -> bool:
    return bool(_ID_WORDS.intersection(words(name)[-1:]))


def is_relation(name: str) -> bool:
    return _noun(name) in ("relation", "predicate")


def is_event_id(name: str) -> bool:
    return bool(_EVENT_ID.fullmatch(key(name)))


def kinds(source: str, target: str) -> Kinds:
    """Whether the two ends are one kind of node, or two kinds, such as users and films."""
    ends = _NEO4J_END.fullmatch(source), _NEO4J_END.fullmatch(target)
    if ends[0] and ends[1]:
        return "one" if ends[0][2] == ends[1][2] else "two"
    nouns = {_noun(source), _noun(target)}
    common = (set(words(source)) & set(words(target))) - _ID_WORDS - {"long", "int"}
    if (
        len(nouns) == 1
        or common
        or are_counted(source, target)
        or are_counted(*sorted(nouns))
        or nouns in _OPPOSITES
    ):
        return "one"
    people, things = (sum(bool(kind.fullmatch(noun)) for noun in nouns) for kind in (_PERSON, _THING))
    if things and people + things == 2:
        return "two"
    related = people == 2 or any(_RELATIVE.fullmatch(noun) and not _PERSON.fullmatch(noun) for noun in nouns)
    if related or direction(source, target):
        return "one"
    return "perhaps two" if people or (is_id(source) and is_id(target)) else "unknown"


def is_person(name: str) -> bool:
    return bool(_PERSON.fullmatch(_noun(name)))


def _noun(name: str) -> str:
    """What a column holds: "movie" for movieId, MOVIEID or movie_id:token."""
    noun = next((word for word in reversed(words(name.partition(":")[0])) if word not in _ID_WORDS), "")
    bare = noun.removesuffix("id").removesuffix("s")
    return bare if _PERSON.fullmatch(bare) or _THING.fullmatch(bare) else noun
