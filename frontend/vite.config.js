import { defineConfig } from "vite";

const server = "http://127.0.0.1:8000";

export default defineConfig({
  // Relative, so that the dashboard works under a reverse proxy's path.
  base: "./",
  build: {
    outDir: "../backend/fielder/dashboard/static",
    emptyOutDir: true,
    chunkSizeWarningLimit: 2000,
    rolldownOptions: { input: ["index.html", "docs.html"] },
  },
  server: { proxy: { "/api": { target: server, ws: true } } },
});
