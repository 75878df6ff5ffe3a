"""One headless Chromium for all tests of the page."""

import shutil

import pytest

PATIENCE_MS = 120_000  # A busy machine is no fault of the page.
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
SCREENS = {
    "desktop": {"viewport": {"width": 1200, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 760}, "has_touch": True, "is_mobile": True},
}
# An observer would outlive a page that is written over, and draw on the next.
LIST_OBSERVERS = """
    window.observers = [];
    window.ResizeObserver = class extends ResizeObserver {
        constructor(callback) { super(callback); observers.push(this); }
    };
"""
# Plotly's style sheet, which it adds when it starts, must outlive the page.
CLEAR_PAGE = """
    const style = document.getElementById("plotly.js-style-global");
    if (style?.sheet.cssRules.length) {
        document.adoptedStyleSheets = [new CSSStyleSheet()];
        const rules = [...style.sheet.cssRules].map((rule) => rule.cssText);
        document.adoptedStyleSheets[0].replaceSync(rules.join(""));
    }
    observers.splice(0).forEach((one) => one.disconnect());
    history.replaceState(null, "", "#");
    scrollTo(0, 0);
"""


@pytest.fixture(scope="package")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs the 'browser' extra")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def tabs(browser):
    """One for each screen."""
    found = {}
    for name, screen in SCREENS.items():
        # Far from Greenwich, a date that is read as local time shows.
        context = browser.new_context(**screen, timezone_id="Pacific/Auckland")
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(LIST_OBSERVERS)
        found[name] = context.new_page()
    return found


@pytest.fixture
def screen():
    return "desktop"


@pytest.fixture
def visit(tabs, screen, tmp_path, monkeypatch):
    """Opens a result's page. Any request, error or dialog fails the test.

    Starting plotly.js takes most of the time, so a page is written over the last one and uses its
    copy. With a `link`, even an empty one, it is opened as a file; without a result, as it is.
    """
    page, trouble = tabs[screen], []
    path = tmp_path / "report.html"
    allowed = (path.as_uri(), "data:", "blob:")
    listeners = {
        "request": lambda request: request.url.startswith(allowed) or trouble.append(request.url),
        "pageerror": lambda error: trouble.append(error),
        "dialog": lambda dialog: trouble.append(dialog),
        "console": lambda line: line.type == "error" and trouble.append(line.text),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_page(result=None, link=None, **options):
        page.set_viewport_size(SCREENS[screen]["viewport"])
        if link is None and page.evaluate("'Plotly' in window"):
            page.wait_for_selector("body[aria-busy=false]")
            page.evaluate(CLEAR_PAGE)
            with monkeypatch.context() as patch:
                patch.setattr("plotly.offline.get_plotlyjs", lambda: "")
                page.set_content(result.dma.report(**options).html)
        else:
            if result is not None:
                result.dma.report(path, **options)
            page.goto(path.as_uri() + (link or ""))
        page.wait_for_selector("body[aria-busy=false]")
        return page

    yield open_page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert trouble == []
