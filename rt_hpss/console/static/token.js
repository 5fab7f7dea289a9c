// The token comes after the # of the printed address. The browser remembers it, so the bare address works too.
// A cookie would not do, since it is sent to every other port of the computer.

let usesAddress = true;

/** Runs `use` on the browser's storage, which its settings may forbid. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

export function token() {
  const given = location.hash.slice(1), remembered = withStorage((storage) => storage.getItem("token"));
  return (usesAddress ? given || remembered : remembered || given) ?? "";
}

/** Remembers a token that was accepted. After a refusal the other one is tried, as an old bookmark needs. */
export function tokenWas(accepted) {
  if (accepted) withStorage((storage) => storage.setItem("token", token()));
  else usesAddress = !usesAddress;
}
