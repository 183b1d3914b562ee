"""Eq. 55: how the entropy grows with the subsystem."""

from derivations.notebook import Page, derive


@derive("55", "The area law", "open", rests_on=["33", "51", "54"])
def area_law(page: Page) -> None:
    page.unchecked(
        "An asymptotic law that the paper fits to data, and no identity. The table of claims in "
        "the report repeats the fits: the linear terms reproduce, while the logarithm depends on "
        "how the zero mode is avoided.",
        shown=[
            r"S_b = A \, (L_x/a) \quad \text{(Mott phase)}",
            r"S_b = A' (L_x/a) + B' \ln(L_x/a) \quad \text{(superfluid phase)}",
        ],
    )
