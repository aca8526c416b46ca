byId("find-row")?.addEventListener("input", ({ target }) => {
  const MOST = 20, wanted = plain(target.value);
  const { items, labels } = (target.rows ??= dataOf("rows"));
  const own = labels[byId("alternative")?.value ?? 0];
  const found = wanted ? [...items.keys()].filter((row) => plain(items[row]).includes(wanted)) : [];
  const lines = found.slice(0, MOST).map((row) => `${items[row]}: ${own[row] < 0 ? "no group" : `group ${own[row]}`}`);
  if (found.length > MOST) lines.push(`and ${found.length - MOST} more`);
  byId("found-rows").textContent = lines.join("\n") || (wanted && "No row has that name.");
});
