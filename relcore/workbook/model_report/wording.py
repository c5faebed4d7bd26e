"""Measures and relcore's own messages, in words for a reader who has no command line and no model file."""

import re

from relcore.model.downtime import WITH_DOWNTIME
from relcore.workbook.model_report.input_names import FIELDS, InputNames

_QUOTED = r"""(?<!\w)'(?:[^'\\]|\\.)*'(?!\w)|"(?:[^"\\]|\\.)*\""""  # a user's text, as messages quote it
_SENTENCE = re.compile(rf"(?:{_QUOTED}|.)+?(?:\.(?= |$)|$) ?")
_FOR_THE_OPERATOR = re.compile(r"(?:^| )--[a-z]|RELCORE_|<\w+ value=")
_FLAG_AS_PLACE = re.compile(r"^--[a-z-]+: |, --[a-z-]+(?=: )")
_ADVICE = ("Give ", "Ask ", "See ", "Use ")


def lowered(text: str) -> str:
    return text[0].lower() + text[1:]


def capitalised(text: str) -> str:
    """A Greek letter stays as it is."""
    return text[0].upper() + text[1:] if text[0].isascii() else text


def in_sentence(name: str) -> str:
    """A measure's label, in lower case unless it is an abbreviation or a person's name."""
    measure = WITH_DOWNTIME[name]
    return measure.label if measure.proper_noun or not measure.label[1].islower() else lowered(measure.label)


_KEYS = {key: words for key, words in FIELDS.items() if "_" in key} | {"split: rate": "a split of the rate"}
_KEYS |= {name: in_sentence(name) for name in WITH_DOWNTIME if "_" in name or in_sentence(name).isupper()}
_KEYS |= {"mtbf": "MTBF", "mttr": FIELDS["mttr"]}
_WORD = re.compile(rf"{_QUOTED}|(?<![\w/.-])(?:{'|'.join(map(re.escape, _KEYS))})(?![\w/-]|\.\w)")


def for_reader(message: str, inputs: InputNames | None = None, advise: bool = False) -> str:
    """A refusal, note or warning as plain text: without its sentences about flags, and with its keys in words.

    What it tells the user to try goes too, unless we are to `advise`. What it quotes of the user's text is left alone.
    """

    def is_kept(sentence: str) -> bool:
        ours = re.sub(_QUOTED, "", sentence)
        return not (_FOR_THE_OPERATOR.search(ours) or (ours.startswith(_ADVICE) and not advise))

    def in_words(found: re.Match[str]) -> str:
        quoted = found[0][1:-1]
        return _KEYS.get(found[0]) or (f"“{inputs.label(quoted)}”" if inputs and quoted in inputs else found[0])

    sentences = _SENTENCE.findall(_FLAG_AS_PLACE.sub("", message, 1))
    return _WORD.sub(in_words, "".join(filter(is_kept, sentences)).strip())
