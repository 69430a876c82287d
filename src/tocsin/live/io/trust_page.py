"""The page that leads a phone through trusting the site's authority. It holds no secret."""

POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src https:; frame-ancestors 'none'"
)

# It shows no fingerprint: whoever could swap the download could swap that too.
PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Trust your alarm</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">
<style>
body { font: 1.05rem/1.45 system-ui, sans-serif; max-width: 32rem; margin: auto; padding: 1rem }
h1 { font-size: 1.5rem; margin: .5rem 0 }
ol { padding-left: 1.4rem } li { margin: .5rem 0 }
summary { font-weight: 600; padding: .7rem 0 }
details { border-top: 1px solid #8886 }
.button { display: block; margin: 1rem 0; padding: .8rem; border-radius: .6rem; color: #fff;
  background: #1d5fc2; font-weight: 600; text-align: center; text-decoration: none }
#state { padding: .8rem; border-radius: .6rem; background: #8883; font-weight: 600 }
#state.trusted { background: #17703a; color: #fff }
</style>
<main><h1>Trust your alarm</h1>
<p id="state" role="status">This phone does not trust the alarm yet.</p>
<p id="next" hidden>If it is paired already, <a id="keypad">open the keypad</a>.</p>
<div id="steps">
<p>Do this once, so that nobody on the network can read your code. The certificate is good only
for names and addresses at home.</p>
<a class="button" href="/authority.crt">Download the certificate</a>
<details id="iphone"><summary>iPhone or iPad</summary><ol>
<li>Download it in Safari, and tap <b>Allow</b>.
<li>Open <b>Settings</b>, then <b>Profile Downloaded</b>.
<li>Tap <b>More Details</b>, then the certificate. Compare its <b>SHA-256</b> fingerprint with the
one in the terminal. If they differ, remove it and stop.
<li>Go back, and tap <b>Install</b>.
<li>In <b>Settings › General › About › Certificate Trust Settings</b>, turn on <b>Tocsin</b>.
<li>Come back to this page.</ol></details>
<details id="android"><summary>Android</summary><ol>
<li>Download it. Close any message that says it cannot be installed from here.
<li>In <b>Settings</b>, search for <b>CA certificate</b>. Tap <b>Install anyway</b>, and choose
<b>authority.crt</b>.
<li>Search for <b>Trusted credentials</b>, and under <b>User</b> tap <b>Tocsin</b>. Compare its
<b>SHA-256</b> fingerprint with the one in the terminal. If they differ, remove it and stop.
<li>Come back to this page.</ol></details>
</div></main>
<script>
const part = (id) => document.getElementById(id), site = "https://" + location.host;
part("android").open = /Android/.test(navigator.userAgent);
part("iphone").open = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
part("keypad").href = site + "/keypad/";
function trusted() {
  part("state").textContent = "This phone trusts the alarm. Now scan the pairing code.";
  part("state").className = "trusted";
  part("steps").hidden = true;
  part("next").hidden = false;
}
(function check() {
  fetch(site + "/health", {mode: "no-cors", cache: "no-store"})
    .then(trusted, () => setTimeout(check, 1500));
})();
</script>"""
