/** An Observable Plot that fills its panel, with an optional line that marks one x. */
import type * as Plot from "@observablehq/plot";
import { useEffect, useRef, useState } from "preact/hooks";

export type Drawing = (plot: typeof Plot) => Plot.PlotOptions;

/** `draw` must keep its identity for as long as the picture is to stay the same. */
export function Chart({ draw, cursor, name }: { draw: Drawing; cursor?: number; name: string }) {
  const host = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  const [scale, setScale] = useState<Plot.Scale>();
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry.contentRect.width));
    if (host.current) observer.observe(host.current);
    return () => observer.disconnect();
  }, []);
  useEffect(() => {
    let current = width > 0;
    import("@observablehq/plot").then((plot) => {
      if (!current) return;
      const frame = { width, height: 260, marginLeft: 48, marginTop: 28, marginBottom: 38 };
      const figure = plot.plot({ ...frame, grid: true, ariaLabel: name, ...draw(plot) });
      host.current?.replaceChildren(figure);
      setScale(figure.scale("x"));
    });
    return () => {
      current = false;
    };
  }, [draw, width, name]);
  const left = cursor === undefined ? -1 : scale?.apply(cursor);
  const [first, last] = [...(scale?.range ?? [])];
  return (
    <div class="chart">
      <div ref={host} />
      {left >= Math.min(first, last) && left <= Math.max(first, last) && (
        <i class="cursor" style={{ left: `${left}px` }} />
      )}
    </div>
  );
}
