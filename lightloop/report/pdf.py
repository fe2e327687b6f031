"""A figure's SVG as a PDF."""


def to_pdf(svg: str) -> bytes:
    from fpdf import FPDF
    from fpdf.svg import SVGObject

    picture = SVGObject(svg)
    pdf = FPDF(unit="pt", format=(picture.width, picture.height))
    pdf.set_margin(0)
    pdf.add_page()
    picture.draw_to_page(pdf)
    return bytes(pdf.output())
