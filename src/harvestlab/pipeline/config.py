"""The top-level keys of a project's `config.yaml` and of a study file."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from harvestlab.study.fields import Count, Schema, Text, Texts, Whole, as_list

FORMAT = 1


def _supported(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this release reads format {FORMAT}, not {version}; upgrade harvestlab")
    return version


class File(Schema):
    format: Annotated[Whole, AfterValidator(_supported)] = FORMAT
    title: Text
    summary: Text = ""

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, data: Any) -> Any:
        """A heading whose contents are all commented out is as good as absent."""
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}


class Config(File):
    studies: Texts | None = None
    figure_formats: Annotated[list[Literal["svg", "png", "pdf"]], BeforeValidator(as_list)] = Field(
        default=[]
    )
    strict: bool = False
    split: Count = 2_000_000


class Section(Schema):
    title: Text
    text: Text = ""
    show: Texts = Field(default=[])


class StudyFile(File):
    """The named parts are read one by one, so that a fault in one does not hide the others'."""

    question: Text = ""
    answer: Text = ""
    source: Text = ""
    assumptions: Text = ""
    conclusions: Text = ""
    limits: Text = ""
    picture: Text = ""
    models: dict[str, Any] = Field(default={})
    methods: dict[str, Any] = Field(default={})
    simulations: dict[str, Any] = Field(default={})
    analyses: dict[str, Any] = Field(default={})
    values: dict[str, Any] = Field(default={})
    figures: dict[str, Any] = Field(default={})
    tables: dict[str, Any] = Field(default={})
    claims: dict[str, Any] = Field(default={})
    sections: list[Section] = Field(default=[])
