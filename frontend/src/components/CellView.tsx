/** The cell in 3-D. Its pose comes through a store, so that moving it renders no component. */
import { useEffect, useRef, useState } from "preact/hooks";
import type { Geometry } from "../api";
import type { Pose } from "../scene";
import { type Store, useStore } from "../store";
import { theme } from "../theme";

export function CellView({ geometry, pose }: { geometry: Geometry; pose: Store<Pose | null> }) {
  const host = useRef<HTMLDivElement>(null);
  const [failed, setFailed] = useState(false);
  const [shape, shade] = [JSON.stringify(geometry), useStore(theme)];
  useEffect(() => {
    let close = () => {};
    let current = true;
    import("../scene")
      .then(({ CellScene }) => {
        if (!current || !host.current) return;
        const scene = new CellScene(host.current, JSON.parse(shape));
        scene.show(pose.value);
        const unwatch = pose.watch((next) => scene.show(next));
        close = () => {
          unwatch();
          scene.close();
        };
      })
      .catch(() => setFailed(true));
    return () => {
      current = false;
      close();
    };
  }, [shape, shade, pose]);
  if (failed) return <p class="empty">The 3-D view needs WebGL, which this browser has not got.</p>;
  return <div ref={host} class="scene" role="img" aria-label="The cell in 3-D" />;
}
