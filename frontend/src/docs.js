import SwaggerUi from "swagger-ui-dist/swagger-ui-es-bundle.js";
import "swagger-ui-dist/swagger-ui.css";

// Its default validator is a service on the internet.
SwaggerUi({ url: "openapi.json", dom_id: "#docs", validatorUrl: null });
