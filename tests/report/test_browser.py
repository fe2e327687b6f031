"""The page in headless Chromium. `visit` also fails on any error, dialog or request."""

import re
from xml.etree.ElementTree import canonicalize

from lightloop.report.export import read_figures
from tests.report.pages import HOSTILE

TEXT_OUTSIDE = """() => [...document.querySelectorAll("main svg text")].filter((text) => {
    const own = text.getBoundingClientRect(), frame = text.closest("svg").getBoundingClientRect();
    return own.left < frame.left - 2 || own.right > frame.right + 2
        || own.top < frame.top - 2 || own.bottom > frame.bottom + 2;
}).map((text) => text.textContent)"""


def test_a_click_in_the_spectrum_shows_route_slots_margin_and_history(japan, visit):
    page = visit(japan[0])
    path = next(path for path in japan[1].lightpaths if len(path.route) == 3 and path.measured_ber)
    names = [text.split(":")[0] for text in page.locator("option").all_text_contents()]
    before = page.locator("[data-figure=ber-history]").inner_html()
    shape = page.locator(f"svg [data-path='{names.index(path.id)}']")
    shape.scroll_into_view_if_needed()
    page.mouse.click(
        *shape.evaluate(
            """(shape) => {
                const [x, y] = shape.getAttribute("d").match(/[\\d.]+/g).map(Number);
                const at = new DOMPoint(x + 2, y + 2).matrixTransform(shape.getScreenCTM());
                return [at.x, at.y];
            }"""
        )
    )
    facts = page.locator(".facts").inner_text()
    assert " → ".join(path.route) in facts and "dB of SNR" in facts
    assert f"{path.first_slot}\N{EN DASH}{path.first_slot + path.slots - 1}" in facts
    marked = page.locator(".route").evaluate_all("all => all.map((m) => m.getAttribute('d'))")
    for link in path.links:
        line = page.locator("[data-fibres]", has_text=re.compile(f"^{link}:"))
        marked.remove(line.get_attribute("d"))
    assert not marked and page.locator(".band").count() == 1
    assert page.locator("[data-figure=ber-history]").inner_html() != before


def test_a_row_far_down_the_page_brings_the_panel_into_view(japan, visit):
    page = visit(japan[0])
    row = page.locator("tr[data-path='5']")
    row.scroll_into_view_if_needed()
    page.wait_for_function("new Promise((done) => requestAnimationFrame(() => done(true)))")
    row.click()
    assert 0 < page.locator(".floating .facts").bounding_box()["y"] < 900
    assert page.locator("select").input_value().startswith(row.locator("td").first.inner_text())
    page.keyboard.press("Escape")
    assert page.locator(".floating").count() == 0


def test_hostile_names_run_nothing_and_break_no_layout(hostile, visit):
    page = visit(hostile)
    for name in HOSTILE[1:]:
        page.select_option("select", label=f"{name}: {name} → {HOSTILE[0]}, 100 Gb/s")
        assert page.locator(".facts dd").first.text_content().startswith(f"{name} → ")
    assert page.locator("img").count() == 0
    assert page.evaluate(TEXT_OUTSIDE) == []
    for width in (1200, 390):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_no_label_is_cut_off(japan, visit):
    assert visit(japan[0]).evaluate(TEXT_OUTSIDE) == []


def test_the_svg_button_saves_what_the_command_exports(japan, visit):
    page = visit(japan[0])
    with page.expect_download() as saving:
        page.locator("figure:has([data-figure=map])").get_by_text("SVG").click()
    assert saving.value.suggested_filename == "map.svg"
    exported = read_figures(japan[0] / "report.html")["map"]
    assert canonicalize(from_file=saving.value.path()) == canonicalize(exported)


def test_the_pdf_button_prints_the_figure_alone_at_its_own_size(japan, visit):
    page = visit(japan[0])
    page.evaluate("() => { window.print = () => {}; }")
    page.locator("figure:has([data-figure=snr])").get_by_text("PDF").click()
    pdf = page.pdf(prefer_css_page_size=True)
    (width,) = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ", pdf)
    assert round(float(width)) == 360 and b"/Count 1\n" in pdf
    assert page.locator("body > svg").count() == 0
