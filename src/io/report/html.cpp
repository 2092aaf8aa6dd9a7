#include "io/report/html.hpp"

#include "io/text/strings.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

constexpr std::string_view kStyle = R"css(
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2026; background: #fff; max-width: 1000px;
  margin: 2em auto; padding: 0 1em; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
h1 { font-size: 1.5em; margin: 0 0 .6em; overflow-wrap: anywhere; }
h2 { font-size: 1.15em; margin: 1.6em 0 .5em; border-bottom: 1px solid #ccd; break-after: avoid; }
.verdict { padding: .7em 1em; border-left: 6px solid #2566a8; background: #edf4fb; }
.verdict.warned { border-color: #c76a00; background: #fff4e3; }
.verdict.pass { border-color: #0b7a5c; background: #e6f6f0; }
.verdict.fail { border-color: #b3261e; background: #fdecea; }
.verdict + .verdict { margin-top: .5em; }
.verdict p, .verdict ul { margin: .2em 0; }
.verdict table { margin-top: .4em; }
.word { font-size: 1.6em; margin-right: .4em; letter-spacing: .04em; }
.pass .word, td.pass { color: #0b7a5c; font-weight: 700; }
.fail .word, td.fail { color: #b3261e; font-weight: 700; }
.warned .word, td.warned { color: #9a5200; font-weight: 700; }
tr.fail { background: #fdecea; }
tr.warned { background: #fff4e3; }
.lead { margin-top: 1.2em; align-items: start; }
.facts { width: 100%; margin-bottom: 1em; }
.facts caption { font-weight: 600; text-align: left; padding: 0 .7em .2em; }
.facts th { color: #545b66; font-weight: 400; width: 7.5em; }
.facts td { overflow-wrap: anywhere; }
.batch { width: 100%; font-size: .9em; }
.batch td { vertical-align: middle; }
.batch td:nth-child(2) { overflow-wrap: anywhere; min-width: 9em; }
.batch img { display: block; max-width: 64px; max-height: 64px; }
.checks div { white-space: nowrap; }
.checks .fail { color: #b3261e; font-weight: 700; }
.checks .warned { color: #9a5200; font-weight: 700; }
.bar { width: 240px; vertical-align: middle; }
.bar div { height: .7em; background: #2566a8; }
svg .band { fill: #fff4e3; }
.keys { display: grid; grid-template-columns: repeat(auto-fill, minmax(205px, 1fr)); gap: .7em 1.2em; }
.keys dt, .note { color: #545b66; font-size: .9em; }
.keys dd { margin: 0; font-size: 1.1em; font-weight: 600; overflow-wrap: anywhere; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 330px), 1fr)); gap: 1em; }
@media (min-width: 900px) { .figures { grid-template-columns: 1fr 1fr; } }
figure { margin: 0; break-inside: avoid; }
figcaption { font-weight: 600; text-align: center; }
svg { width: 100%; font-size: 12px; overflow: visible; }
svg .axis { fill: none; stroke: #444; }
svg .curve { fill: none; stroke: #2566a8; stroke-width: 1.6; }
svg image { image-rendering: pixelated; }
[data-values] { cursor: crosshair; pointer-events: all; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .7em; text-align: left; border-bottom: 1px solid #e2e4ea; vertical-align: top; }
td { overflow-wrap: break-word; }
tr { break-inside: avoid; }
.number { text-align: right; white-space: nowrap; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f3f4f7; padding: .7em 1em; }
#reading { position: fixed; background: #1c2026; color: #fff; padding: .2em .6em; font-size: 13px;
  pointer-events: none; white-space: nowrap; }
@media print { body { margin: 0; font-size: 12px; } #reading { display: none; }
  .figures { grid-template-columns: 1fr 1fr; } section { break-inside: avoid; } }
)css";

constexpr std::string_view kScript = R"js(
const reading = document.getElementById("reading");
for (const area of document.querySelectorAll("[data-values]")) {
  const data = area.dataset;
  const bytes = Uint8Array.from(atob(data.values), (c) => c.charCodeAt(0));
  const values = new Uint16Array(bytes.buffer);
  const axes = JSON.parse(data.axes);
  area.addEventListener("pointermove", (event) => {
    const box = area.getBoundingClientRect();
    const shares = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
    let index = 0, stride = 1, place = "";
    axes.forEach(([name, low, high, count], k) => {
      const cell = Math.max(0, Math.min(count - 1, Math.floor(shares[k] * count)));
      const digits = Math.max(0, Math.min(20, Math.ceil(3.3 - Math.log10(high - low))));
      place += `${name} = ${(low + (high - low) * (cell + 0.5) / count).toFixed(digits)} ${data.length}, `;
      index += cell * stride;
      stride *= count;
    });
    const decimals = Math.max(0, Math.min(20, Math.floor(-Math.log10(data.step))));
    const value = (+data.low + data.step * values[index]).toFixed(decimals);
    reading.textContent = place + (values[index] === 0xFFFF ? "no data" : `${value} ${data.unit}`);
    reading.hidden = false;
    reading.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - reading.offsetWidth - 20))}px`;
    reading.style.top = `${event.clientY + 16}px`;
  });
  area.addEventListener("pointerleave", () => { reading.hidden = true; });
}
)js";

}  // namespace

std::string escape_html(std::string_view text) {
  std::string safe;
  for (const char32_t code : decode(text)) {
    if (std::u32string_view(U"&<>\"'").find(code) != std::u32string_view::npos) {
      safe += code == '&'   ? "&amp;"
              : code == '<' ? "&lt;"
              : code == '>' ? "&gt;"
              : code == '"' ? "&quot;"
                            : "&#39;";
    } else {
      append_utf8(safe, code < ' ' ? 0xFFFD : code);
    }
  }
  return safe;
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    const std::string_view group = bytes.substr(i, 3);
    unsigned bits = 0;
    for (std::size_t k = 0; k < 3; ++k) {
      bits = bits << 8 | (k < group.size() ? static_cast<unsigned char>(group[k]) : 0U);
    }
    for (std::size_t k = 0; k < 4; ++k)
      text += k <= group.size() ? kDigits[bits >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

std::string html_page(std::string_view title, std::string_view body) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<meta name="generator" content="sagfit {4}">
<link rel="icon" href="data:,">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<h1>{0}</h1>
{2}<div id="reading" hidden></div>
<script>{3}</script>
</body>
</html>
)",
                     escape_html(title), kStyle, body, kScript, SAGFIT_VERSION);
}

}  // namespace sagfit::detail
