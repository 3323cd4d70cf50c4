// Fills in the template's sections.

if (entries.length) {
  const diagram = new Diagram();
  /** @type {(e: Entry) => void} */
  const show = (e) => diagram.show(e);
  document.querySelectorAll('.witness').forEach((frame, n) => drawFigure(frame, data.figures[n], show));
  drawTable(show);
}
if (part('plots')) drawCharts(part('plots'));

for (const log of document.querySelectorAll('pre')) {
  log.scrollTop = (log.querySelector('mark')?.offsetTop ?? log.scrollHeight) - log.clientHeight * 0.6;
}

for (const command of document.querySelectorAll('.command')) {
  const [text, button] = [command.textContent ?? '', html('button', {}, 'Copy')];
  button.onclick = () => navigator.clipboard.writeText(text).then(
    () => (button.textContent = 'Copied'), () => (button.textContent = 'Select it to copy'));
  if (navigator.clipboard) command.append(button);
}
