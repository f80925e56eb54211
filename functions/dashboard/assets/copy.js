// Shows the copy buttons where the browser can copy. Nothing else on the dashboard needs a script.

for (const button of document.querySelectorAll("button[data-copy]")) {
  const [code, label] = [button.previousElementSibling, button.firstChild];
  if (!navigator.clipboard || !code || !label) continue;
  button.removeAttribute("hidden");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent ?? "");
      label.textContent = "Copied";
      setTimeout(() => (label.textContent = "Copy"), 2000);
    } catch {
      getSelection()?.selectAllChildren(code);
    }
  });
}
