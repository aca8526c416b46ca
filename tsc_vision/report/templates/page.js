const PALETTE = {{ PALETTE|tojson }};
const colour = (label) => (label < 0 ? {{ NO_GROUP|tojson }} : PALETTE[label % PALETTE.length]);
const byId = (id) => document.getElementById(id);
const dataOf = (id) => JSON.parse(byId(id).textContent);

// Text as a search compares it: without case, accents or spaces.
const STROKED = { ø: "o", ł: "l", đ: "d", ß: "ss", ı: "i" };
const plain = (text) => text.toLowerCase().normalize("NFKD")
  .replace(/[\p{M}\s_]/gu, "").replace(/[øłđßı]/g, (letter) => STROKED[letter]);

function askBeforeLeaving(isUnsaved) {
  addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());
}

function downloadTable(name, rows) {
  const quoted = (cell) => (typeof cell === "string" ? `"${cell.replaceAll('"', '""')}"` : cell);
  download(name, "text/csv", [`${rows[0]}\n`, ...rows.slice(1).map((row) => `${row.map(quoted)}\n`)]);
}

function download(name, type, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
