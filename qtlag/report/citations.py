"""The works that a methods paragraph may cite. A test holds them to CITATION.cff."""

from typing import NamedTuple

from qtlag import __version__


class Work(NamedTuple):
    authors: str
    title: str
    source: str
    doi: str = ""

    def __str__(self) -> str:
        doi = f" doi:{self.doi}" if self.doi else ""
        return f"{self.authors}. {self.title}. {self.source}.{doi}"


QTLAG = Work(
    "The qtlag developers",
    "qtlag: the lag of the QT interval behind heart rate in exercise ECGs",
    f"Software, version {__version__}",
)
PEREZ_2020 = Work(
    "Pérez C, Pueyo E, Martínez JP, Viik J, Laguna P",
    "Characterization of Impaired Ventricular Repolarization by Quantification of QT Delayed "
    "Response to Heart Rate Changes in Stress Test",
    "Computing in Cardiology, 2020",
    "10.22489/CinC.2020.194",
)
PEREZ_2023 = Work(
    "Pérez C, Pueyo E, Martínez JP, Sörnmo L, Laguna P",
    "Evaluation of a QT Adaptation Time Estimator for ECG Exercise Stress Test in Controlled "
    "Simulation",
    "2023",
)
ROMAGNOLI_2023 = Work(
    "Romagnoli S, Pérez C, Burattini L, Pueyo E, Morettini M, Sbrollini A, Martínez JP, Laguna P",
    "Model-based Estimators of QT Series Time Delay in Following Heart-Rate Changes",
    "2023",
)
MARTINEZ_2004 = Work(
    "Martínez JP, Almeida R, Olmos S, Rocha AP, Laguna P",
    "A wavelet-based ECG delineator: evaluation on standard databases",
    "IEEE Transactions on Biomedical Engineering, 2004;51:570-581",
    "10.1109/TBME.2003.821031",
)


class References(list[Work]):
    """Numbered in the order in which they are first cited."""

    def cite(self, work: Work) -> str:
        if work not in self:
            self.append(work)
        return f"[{self.index(work) + 1}]"

    def lines(self) -> list[str]:
        return [f"[{number}] {work}" for number, work in enumerate(self, 1)]
