/** Turns the form's `<div data-tab="Label">` elements into tabs. A tab that holds an invalid field is marked. */
export function addTabs(form: JQuery): void {
  const panes = form.find('[data-tab]').attr('role', 'tabpanel');
  if (panes.length === 0) return;
  const bar = $('<div class="hl7-tabs" role="tablist">').insertBefore(panes.first());
  let chosen: HTMLElement | undefined;

  const tabs = panes.toArray().map((pane) => {
    const button = $('<button type="button" role="tab">').text(pane.dataset.tab ?? '');
    button.appendTo(bar).on('click', () => {
      chosen = pane;
      update();
      // Lists and typed inputs can only measure themselves once they are visible.
      $(window).trigger('resize');
    });
    return { pane, button };
  });

  function update(): void {
    const available = panes.not('.hl7-hidden').toArray();
    const current = available.find((pane) => pane === chosen) ?? available[0];
    for (const { pane, button } of tabs) {
      $(pane).toggle(pane === current);
      button
        .attr('aria-selected', String(pane === current))
        .toggleClass('hl7-hidden', !available.includes(pane))
        .toggleClass('hl7-invalid', $(pane).find('.input-error').length > 0);
    }
  }
  form.on('hl7:layout keyup', update);
  update();
}
