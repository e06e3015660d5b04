"""Small Csound files for tests."""

HEADER = "sr = 8000\nksmps = 10\nnchnls = 2\n0dbfs = 1\n"


def document(orchestra, score="i1 0 .1", header=HEADER, options=""):
    return (
        f"<CsoundSynthesizer>\n<CsOptions>\n{options}\n</CsOptions>\n<CsInstruments>\n{header}{orchestra}\n"
        f"</CsInstruments>\n<CsScore>\n{score}\n</CsScore>\n</CsoundSynthesizer>\n"
    )


def instr(body, before=""):
    return f"{before}\ninstr 1\n{body}\nendin".replace(" | ", "\n")
