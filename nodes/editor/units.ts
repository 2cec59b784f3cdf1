import { TIME_UNITS, parseDuration } from '../../lib/duration';

type Scale = [size: number, name: string][];

const SIZES: Scale = [
  [2 ** 30, 'GiB'],
  [2 ** 20, 'MiB'],
  [2 ** 10, 'KiB'],
];

function scaled(value: number, scale: Scale): string | undefined {
  const step = scale.find(([size]) => value >= size);
  return step && `${Number((value / step[0]).toFixed(2))} ${step[1]}`;
}

const READINGS: Record<string, (value: number) => string | undefined> = {
  ms: (value) => scaled(value, TIME_UNITS.slice(0, -1)),
  bytes: (value) => scaled(value, SIZES),
  decimal: (value) => `0x${value.toString(16).toUpperCase().padStart(2, '0')}`,
};

/** Puts a field's `data-unit` after it, with the value in easier terms. `data-zero` says what 0 stands for. */
export function addUnits(form: JQuery): void {
  for (const input of form.find<HTMLInputElement>('input[data-unit]')) {
    const { unit = '', zero } = input.dataset;
    const note = $('<span class="hl7-unit">').insertAfter(input);
    const update = (): void => {
      const written = input.value.trim() || input.placeholder;
      const value = Number(written || NaN);
      const reading = Number.isInteger(value) && value > 0 ? READINGS[unit]?.(value) : undefined;
      const remarks = [reading, zero && `0: ${zero}`].filter(Boolean).join('; ');
      const hasOwnUnit = unit === 'ms' && parseDuration(written) !== undefined;
      note.text([!hasOwnUnit && unit, remarks && `(${remarks})`].filter(Boolean).join(' '));
    };
    $(input).on('change input', update);
    update();
  }
}
