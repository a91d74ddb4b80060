import { answerCommand } from "../answer_command.ts";

export default answerCommand("responded", [
  ["respond ping-1a2b3c4d 'fixed in 3f9c2e1'", "Send the answer back to whoever asked"],
  ["respond 1a2b - < report.txt", "Take the answer from stdin"],
]);
