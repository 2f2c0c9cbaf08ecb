import { element, setText } from "./dom.js";

const KEEP_URL_MS = 60000;

// A plain link would save a refusal as if it were the file.
export async function downloadPrior() {
  try {
    const response = await fetch("prior.pb");
    if (!response.ok) throw new Error(await response.text());
    const link = element("a", "");
    link.href = URL.createObjectURL(await response.blob());
    link.download = "prior.pb";
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), KEEP_URL_MS);
    setText("download-error", "");
  } catch (error) {
    setText("download-error", `The prior was not downloaded: ${error.message}`);
  }
}
