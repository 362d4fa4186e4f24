"""What the words of a header say about its column.

No such list is complete. A word that is in none of them counts as unknown, and leads to a question.
"""

import re

from harvestlab.study.datafiles import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CATCH = ("catch", "catches", "total catch", "ct", "landings", "yield", "harvest", "removals")
INDEX = _set("index cpue lpue abundance survey bt")
BIOMASS = _set("biomass ssb tsb biomasse biomasa indice density")
ERROR = _set("se cv sd error errors err stderr stdev stddev sem rse sigma logse logsd selog sdlog")
VARIANCE = _set("var variance")
EFFORT = _set("effort esfuerzo esforco aufwand sforzo innsats days hours hooks trips boats vessels")
COUNT = _set("hauls tows stations sets samples nobs hooks trips boats vessels records")
LIMIT = _set("lower upper low high min max ci lwr upr lcl ucl lci uci percentile quantile limit")
TIME = _set("year month day timing time date")
# These keep a header from being an index, even where it stands alone.
_NEVER = _set("se cv sd var error effort lower upper low high ci log ln n id year month day days")
_NEVER |= _set("hours weight min max")
_OTHER = _set("catch catches landings discards temp temperature sst depth price tac quota f")
_OTHER |= _set("salinity nao recruitment recruits unnamed")
# These may mean an error or a limit in some language, and something else in another.
SUSPECT = _set("fehler erreur erro errore desvio desviacion ecart feil fout inf sup lo hi lb ub")
SUSPECT |= _set("inferior superior untere obere uncertainty precision bound deviation dev")
SUSPECT |= _set("incertitude incertidumbre incerteza incertezza usikkerhet osakerhet unsicherheit")
SUSPECT |= _set("smooth smoothed loess lowess")
# An index, but not of the stock.
FOREIGN = _set("temp temperature sst salinity nao enso upwelling price")
FOREIGN |= _set("esfuerzo esforco aufwand sforzo innsats")
RECRUITS = _set("recruitment recruit recruits juvenile juveniles yoy")
# Whose series it is. Another name is not wrong, but the numbers under it are looked at harder.
SOURCES = _set(
    "spain spanish japan japanese jpn france french portugal portuguese norway norwegian iceland "
    "icelandic denmark danish sweden swedish germany german netherlands dutch belgium ireland "
    "irish scotland scottish england english uk italy greece russia faroe greenland morocco usa us "
    "canada canadian mexico brazil uruguay argentina chile peru china taiwan korea australia nz "
    "namibia eu ibts bits bts evhoe medits spa esp por bra uru twn ll ps all vessels base year"
)
# Words that add nothing: `CPUE mean` is just `CPUE`.
NEUTRAL = _set("index mean median est estimate value biomass relative standardised standardized")
NEUTRAL |= _set("avg average med mid mittel mittelwert wert media medio moyenne valor valeur")
# Words that tell one series from another.
LABELS = INDEX | _set(
    "q1 q2 q3 q4 quarter spring summer autumn fall winter north south east west northern southern "
    "eastern western inshore offshore trawl longline gillnet seine trap pot acoustic aerial egg "
    "commercial recreational fleet fishery area research scientific early late a b c i ii iii iv"
)
_UNITS = _set("t mt kt kg g lb lbs tons tonnes in")
# What is above and below the line in `kg/h` or `kg per 1000 hooks`, up to a bracket if in one.
_RATIO = re.compile(r"(\w+)(?:\s*/|\s+(?:per|por|pro|par|pr)\b)[\d\s.]*(\w+)(?:[\w ]*(?=[)\]]))?")
_INVERSE = re.compile(r"([^\W\d]+)\^?-1\b")
_KEPT = INDEX | ERROR
_YEARLY = _set("y yr year a an ano annum anno jahr ar season")


def tokens(header: str) -> list[str]:
    """The words and numbers of a header, in brackets too, without its units."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).casefold()
    text = _RATIO.sub(lambda ratio: ratio[1] if ratio[1] in _KEPT else " ", text)
    parts = re.findall(r"\bq[1-4]\b|\d+(?:[.,]\d+)?|%|[^\W\d]+", text)
    plain = ["".join(words(part)) if part[0].isalpha() else part for part in parts]
    return [part for part in plain if part not in _UNITS]


def says(header: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(tokens(header))


def names_an_index(header: str) -> bool:
    own = {word.rstrip("0123456789") for word in words(header)}
    # Here the brackets count: `CPUE (SE)` is no index.
    return bool(own & INDEX) and not (own & _NEVER or says(header, _set("se cv sd log")))


def describes_an_index(header: str) -> bool:
    """Whether it is the error or a limit of something else."""
    return says(header, ERROR | VARIANCE | LIMIT) or bool(re.search(r"[0-9] ?%", header))


def names_something_else(header: str) -> bool:
    known = _NEVER | _OTHER | EFFORT | COUNT | TIME
    return describes_an_index(header) or (says(header, known) and not is_rate(header))


def is_rate(header: str) -> bool:
    """Per anything but a year, as `Catch (kg/h)` is and `Catch (t/yr)` is not."""
    text = header.casefold().replace("_", " ")
    below = [unit for _, unit in _RATIO.findall(text)] + _INVERSE.findall(text)
    return any(not _YEARLY & set(words(unit)) for unit in below if not unit.isdigit()) or says(
        header, _set("rate cpue lpue")
    )


def hints_at_an_index(header: str) -> bool:
    """As `Biomasa` and `Toktindeks` do, without being taken for one."""
    hinted = says(header, BIOMASS) or re.search("inde(x|ks)|[ií]ndice|cpue", header.casefold())
    return bool(hinted) and not names_something_else(header)


def is_plain(header: str, also: frozenset[str] = frozenset()) -> bool:
    """Whether every word is known to belong in the name of an index."""
    return all(word in LABELS | NEUTRAL | also or word.isdigit() for word in tokens(header))


def added_words(header: str, base: str) -> list[str] | None:
    """What `header` adds to `base`, or None if it does not hold all of it."""
    own, whole = tokens(header), tokens(base)
    core = [word for word in whole if word not in NEUTRAL] or whole
    if core and set(core) <= set(own):
        return [word for word in own if word not in whole]
    joined, stem = "".join(own), "".join(core)
    # Some languages, and some programs, join the words up.
    return tokens(joined.removeprefix(stem)) if len(stem) > 2 and joined.startswith(stem) else None
