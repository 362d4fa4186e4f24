"""The report as it is served: the saved page, and the script that keeps it current."""

import base64
import hashlib
import re
from pathlib import Path

from harvestlab.pipeline.locations import REPORT

_SCRIPT = Path(__file__).with_name("live.js").read_text(encoding="utf-8").encode()
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT).digest()).decode()
# The report's own policy, widened only so that this one script can run and ask for news.
POLICY = (
    "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; "
    f"script-src 'sha256-{_SCRIPT_HASH}'; connect-src 'self'; base-uri 'none'; form-action 'none'"
)
_OWN_POLICY = re.compile(rb"<meta\s[^>]*http-equiv\s*=\s*[\"']?content-security-policy[^>]*>", re.I)


class Page:
    def __init__(self, report: bytes) -> None:
        self.version = hashlib.sha256(report).hexdigest()
        # A browser obeys every policy that it is given, and the report's forbids all scripts.
        # It also moves a trailing script into the body, so a template needs no `</body>`.
        self.html = b'%s<script type="module" data-preview="%s">%s</script>' % (
            _OWN_POLICY.sub(b"", report),
            self.version.encode(),
            _SCRIPT,
        )

    @classmethod
    def saved(cls) -> "Page | None":
        try:
            return cls(REPORT.read_bytes())
        except OSError:
            return None


NO_REPORT = Page(b"""<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>harvestlab preview</title>
<link rel="icon" href="data:,">
<p style="margin-top: 50vh; text-align: center; font: 1rem system-ui, sans-serif; color: #59626a">
There is no report yet.</p>
""")
