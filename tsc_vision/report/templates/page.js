const PALETTE = {{ PALETTE|tojson }};
const colour = (label) => (label < 0 ? {{ NO_GROUP|tojson }} : PALETTE[label % PALETTE.length]);
const byId = (id) => document.getElementById(id);
const dataOf = (id) => JSON.parse(byId(id).textContent);

function download(name, type, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
