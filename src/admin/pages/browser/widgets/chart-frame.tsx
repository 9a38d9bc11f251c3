import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

/** Converts a chart's values to pixels. */
interface Scales {
  /** Takes a position from 0 (the left edge) to 1 (the right edge). */
  x: (position: number) => number;
  y: (value: number) => number;
}

interface ChartProps {
  /** The text that a screen reader speaks in place of the chart. */
  label: string;
  height: number;
  yMaximum: number;
  formatY: (value: number) => string;
  xLabels: { position: number; text: string }[];
  children: (scales: Scales) => ComponentChildren;
}

const MARGIN = { top: 20, right: 4, bottom: 26 };
const CHARACTER_WIDTH = 7.5;

export const QUARTERS = [0, 0.25, 0.5, 0.75, 1];

/**
 * Rounds `amount` up to 1, 2, 4, 6, 8 or 10 times a power of ten. As the maximum of a y-axis, the result gives round
 * labels to the gridlines at each quarter.
 */
export function axisMaximum(amount: number): number {
  const power = 10 ** Math.floor(Math.log10(amount));
  return ([1, 2, 4, 6, 8].find((factor) => factor * power >= amount) ?? 10) * power;
}

/** Draws a chart's axes and gridlines. It measures its own width, so that text keeps its size on every screen. */
export function ChartFrame({ label, height, yMaximum, formatY, xLabels, children }: ChartProps): VNode {
  const svg = useRef<SVGSVGElement>(null);
  const [width, setWidth] = useState(300);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setWidth(entry.contentRect.width));
    if (svg.current) observer.observe(svg.current);
    return () => observer.disconnect();
  }, []);

  const gridValues = QUARTERS.map((part) => part * yMaximum);
  const left = 10 + CHARACTER_WIDTH * Math.max(...gridValues.map((value) => formatY(value).length));
  const bottom = height - MARGIN.bottom;
  const x = (position: number): number => left + Math.max(0, width - left - MARGIN.right) * position;
  const y = (value: number): number => bottom - ((bottom - MARGIN.top) * value) / yMaximum;
  const anchorAt = (position: number): string => (position < 0.1 ? 'start' : position > 0.9 ? 'end' : 'middle');
  const shownLabels = width < 500 && xLabels.length > 3 ? xLabels.filter((_, index) => index % 2 === 0) : xLabels;

  return (
    <svg ref={svg} class="chart accent" height={height} role="img" aria-label={label}>
      {gridValues.map((value, index) => (
        <g key={index}>
          <line class="rule" x1={x(0)} x2={x(1)} y1={y(value)} y2={y(value)} />
          <text x={left - 8} y={y(value) + 4} text-anchor="end">
            {formatY(value)}
          </text>
        </g>
      ))}
      {shownLabels.map(({ position, text }) => (
        <text key={position} x={x(position)} y={bottom + 20} text-anchor={anchorAt(position)}>
          {text}
        </text>
      ))}
      {children({ x, y })}
    </svg>
  );
}
