"""A well: where it is, whether its rate is given or controlled."""

from typing import Self

from pydantic import model_validator

from .fields import Cells, Expr, Point, Positive, Section, about, require_one


class Well(Section):
    where: Cells | None = about("The cells over which the rate is spread.", None)
    at: Point | None = about("The centre, instead of `where`.", None)
    radius: Positive | None = about("Around `at`; it may be smaller than a cell.", None)

    @model_validator(mode="after")
    def _placed(self) -> Self:
        require_one(self, "where", "at")
        if (self.at is None) != (self.radius is None):
            raise ValueError("at and radius go together")
        return self


class GivenWell(Well):
    rate: Expr | None = about("Positive withdraws, negative injects. Without it, a file of rates names the well.", None)
