// What our scripts read from Streamlit's page.

// The server may stand under a base path, which the first page was told.
export const serverAddress = () => window.__streamlit?.BACKEND_BASE_URL ?? location.href;

export const mainArea = () => document.querySelector("[data-testid=stMainBlockContainer]");

export function isConnectedAndAtRest() {
  const { testScriptState, testConnectionState } = document.querySelector("[data-testid=stApp]").dataset;
  return testScriptState === "notRunning" && testConnectionState === "CONNECTED";
}
